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
# A sign that stands against a letter is probably a letter. These are so in earnest.
STRAY = re.compile(r"(?<=[^\W\d])[^\x00-\x7f\xa0€°\u2013\u2019\u201c-\u201e]|[£¥¼-¾](?=[^\W\d])")
CUBED = re.compile("(?<=m)[²³]")
SAMPLE_BYTES = 200_000


def likeliest_code_page(content: bytes) -> str:
    """The one in which the fewest letters are foreign to a single language."""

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
    """A short name can fit two pages: Støekov is Střekov, read as Western."""
    found = []
    for read_as, page in permutations(ALPHABETS, 2):
        with suppress(UnicodeError):
            found.append(name.encode(read_as).decode(page))
    return found
