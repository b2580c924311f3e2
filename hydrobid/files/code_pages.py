"""Which Windows code page a text is in: Western, Central European or Baltic."""

from __future__ import annotations

import re
from contextlib import suppress
from itertools import permutations

# The letters beyond ASCII in each language that a code page serves. The first page wins a tie.
ALPHABETS = {
    "cp1252": "æøåäöéü äöüßé àâçéèêëîïôùûœ áéíóúñü áâãàçéêíóôõú àèéìòù áðéíóúýþæö äõöüšž",
    "cp1250": "ąćęłńóśźż áčďéěíňóřšťúůýž áäčďéíĺľňóôŕšťúýž áéíóöőúüű čćđšž ăâîşţ",
    "cp1257": "āčēģīķļņšūž ąčęėįšųūž",
}
# A symbol that touches a letter is probably a misread letter, unless it is one that really stands
# there, such as a currency sign, a degree or a quotation mark.
# A sign that stands against a letter is probably a letter. These are so in earnest.
STRAY = re.compile(r"(?<=[^\W\d])[^\x00-\x7f\xa0€°\u2013\u2019\u201c-\u201e]|[£¥¼-¾](?=[^\W\d])")
CUBED = re.compile("(?<=m)[²³]")
SAMPLE_BYTES = 200_000  # a larger sample meets more rare letters, and takes longer


def likeliest_code_page(content: bytes) -> str:
    """Return the code page in which all letters belong to one language, or else the Western."""

    def misfits(page: str) -> float:
        try:
            text = CUBED.sub("", content[:SAMPLE_BYTES].decode(page)).lower()
        except UnicodeDecodeError:
            return float("inf")
        odd = {c for c in set(text) if c.isalpha() and not c.isascii()} | set(STRAY.findall(text))
        return min(len(odd - set(letters)) for letters in ALPHABETS[page].split())

    best = min(ALPHABETS, key=misfits)
    return best if misfits(best) == 0 else "cp1252"


def other_readings(name: str) -> list[str]:
    """Return the name as other code pages would spell it.

    A short name can fit two pages: Střekov becomes Støekov when it is read as Western.
    """
    readings = []
    for read_as, page in permutations(ALPHABETS, 2):
        with suppress(UnicodeError):
            readings.append(name.encode(read_as).decode(page))
    return readings
