"""Reading any input file: its size limit and its encoding."""

from __future__ import annotations

import codecs
import re
import unicodedata
from contextlib import suppress
from os import PathLike
from pathlib import Path

from hydrobid.errors import InputError, quoted, warn
from hydrobid.files.code_pages import likeliest_code_page
from hydrobid.files.guards.ledger import note_input

FilePath = str | PathLike[str]
MEGABYTE = 1_000_000

MARKED_ENCODINGS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
GARBLED = re.compile(r"[\xa1-\xff]{4,}")  # as another code page looks in Windows-1252
UTF8_LETTER = re.compile(rb"\xc3[\x80-\xbf]|\xef\xbb\xbf")
CODE_FENCE = re.compile(r"^```\w*[ \t]*$", re.MULTILINE)


def read_bytes(path: FilePath, limit_bytes: int) -> bytes:
    file = Path(path)
    note_input(file)
    try:
        # The size is asked first to refuse quickly, and the read is capped for pipes.
        if file.stat().st_size <= limit_bytes:
            with file.open("rb") as stream:
                # A read reserves all that it asks for, so it asks for no more than is there.
                pieces = [stream.read(file.stat().st_size + 1)]
                room = limit_bytes - len(pieces[0])
                while room >= 0 and (piece := stream.read(MEGABYTE)):
                    pieces.append(piece)
                    room -= len(piece)
            if room >= 0:
                return b"".join(pieces)
        problem = f"the file is larger than the limit of {limit_bytes // MEGABYTE} MB. Shorten it."
    except FileNotFoundError:
        problem = "there is no such file. Check the name and the folder."
    except OSError as error:
        cause = "this is a folder" if file.is_dir() else f"it cannot be read ({error.strerror})"
        problem = f"{cause}. Give a readable file."
    raise InputError.single(path, "", problem)


def decoded(content: bytes, source: FilePath) -> str:
    """The text, with one kind of line end and one spelling for each accented letter."""
    try:
        text = _decoded(content)
    except UnicodeDecodeError:
        text = "\0"
    if "\0" in text:
        raise InputError.single(source, "", "this is not a text file. Save it as UTF-8 text.")
    if not text.strip():
        raise InputError.single(source, "", "the file is empty. Export or save it again.")
    if "\r" in text:
        text = text.replace("\r\n", "\n").replace("\r", "\n")
    if "```" in text:
        text = CODE_FENCE.sub("", text)
    if text.isascii():
        return text
    if (odd := GARBLED.search(text)) and odd[0].encode("cp1252", "replace") in content:
        warn(f"{source} is not UTF-8, and {quoted(odd[0])} looks misread. Save it as UTF-8.")
    return unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\xa0", " ")


def _decoded(content: bytes) -> str:
    for mark, encoding in MARKED_ENCODINGS:
        if content.startswith(mark):
            return content.decode(encoding)
    if b"\0" in content[:2]:
        return content.decode("utf-16-be" if content[0] == 0 else "utf-16-le")
    with suppress(UnicodeDecodeError):
        return content.decode("utf-8-sig")
    if not UTF8_LETTER.search(content) and (page := likeliest_code_page(content)) != "cp1252":
        return content.decode(page)
    # Other bytes that are no UTF-8 are Windows-1252, be it the whole file or one pasted letter.
    return content.decode("utf-8-sig", errors="hydrobid-windows-1252")


def _as_windows_1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return bytes(error.object[error.start : error.end]).decode("cp1252"), error.end


codecs.register_error("hydrobid-windows-1252", _as_windows_1252)
