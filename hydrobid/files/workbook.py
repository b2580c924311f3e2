"""The cells of an xlsx workbook as text, so that it is read like any table, and its bytes."""

from __future__ import annotations

import gc
import io
import sys
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, time
from typing import Any

from hydrobid.errors import InputError
from hydrobid.files.text import MEGABYTE, FilePath

XLSX_MARK = b"PK\x03\x04"
OLD_XLS_MARK = b"\xd0\xcf\x11\xe0"
MOST_UNPACKED_BYTES = 400 * MEGABYTE
MOST_CELLS = 20_000_000


def sheets(content: bytes, source: FilePath) -> Iterator[list[list[str]]]:
    """Each visible sheet's rows."""
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked_bytes = sum(member.file_size for member in archive.infolist())
        if unpacked_bytes > MOST_UNPACKED_BYTES:
            raise _too_large(source, f"{MOST_UNPACKED_BYTES // MEGABYTE} MB unpacked")
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about styles, which do not matter here
            book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
        cells = 0
        for sheet in book.worksheets:
            if sheet.sheet_state != "visible":
                continue
            sheet.reset_dimensions()  # some programs state them wrongly
            rows = []
            for row in sheet.iter_rows(values_only=True):
                cells += len(row) + 1
                if cells > MOST_CELLS:
                    raise _too_large(source, f"{MOST_CELLS} cells")
                rows.append([_text(value) for value in row])
            yield rows
    except InputError:
        raise
    except Exception as error:  # a damaged archive fails in many ways
        problem = "this is not a readable xlsx workbook. Save it again as xlsx or CSV."
        raise InputError.single(source, "", problem) from error


def workbook_bytes(book: Any) -> bytes:
    stream = io.BytesIO()
    try:
        book.save(stream)  # openpyxl writes each sheet to a temporary file first
        return stream.getvalue()
    except OSError as error:
        problem = f"it cannot be written ({error.strerror}). Free some space, or set TMPDIR."
        # The half-written sheet fails once more as it is collected, which would print a traceback.
        hook, sys.unraisablehook = sys.unraisablehook, lambda _: None
    gc.collect()
    sys.unraisablehook = hook
    raise InputError.single("the temporary folder", "", problem)


def _too_large(source: FilePath, limit: str) -> InputError:
    return InputError.single(source, "", f"the workbook is above the limit of {limit}. Use CSV.")


def _text(value: object) -> str:
    if isinstance(value, date | time):
        return value.isoformat()
    return "" if value is None else str(value)
