"""The bytes of a CSV or xlsx file, as rows of text."""

import codecs
import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Iterator
from datetime import date, datetime, time, timedelta
from typing import Any

from analysis.errors import Problem
from analysis.notices import gettext_noop

LARGEST_MB, LARGEST_UNPACKED_MB = 20, 100
MOST_ROWS, MOST_COLUMNS, MOST_SHEETS = 200_000, 200, 20
DELIMITERS = ",;\t|"
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_WESTERN = set("áéíóúüñçãõàâêôèëîïûùìòäößøåæÁÉÍÓÚÜÑÇÃÕÀÂÊÔÈÄÖ°ºª¿¡µ²«»–—‘’“”€\xa0")  # noqa: RUF001
_UNSEEN = re.compile("\x1b\\[[0-9;]*m|[\x00-\x08\x0e-\x1f\ufeff\u200b]")

Grid = Iterator[list[str]]


def readings(content: bytes) -> Iterator[Grid]:
    """Each way to read the file: one for each sheet, or one for each delimiter."""
    if len(content) > LARGEST_MB * 10**6:
        raise Problem(gettext_noop("The file is larger than the limit of %(mb)s MB."), mb=LARGEST_MB)
    if content.startswith(b"PK\x03\x04"):
        yield from _sheets(content)
    elif content.startswith(b"\xd0\xcf\x11\xe0"):
        raise Problem(gettext_noop("This is an old or locked Excel file. Save it as xlsx or CSV, with no password."))
    else:
        text = decoded(content)
        if text.count("\n") > 5 * MOST_ROWS:
            raise too_many_rows()
        yield from (_csv_rows(text, delimiter) for delimiter in DELIMITERS)


def too_many_rows() -> Problem:
    return Problem(gettext_noop("The file has more rows than the limit of %(rows)s."), rows=MOST_ROWS)


def decoded(content: bytes) -> str:
    if not content.strip():
        raise Problem(gettext_noop("The file is empty."))
    try:
        text = content.decode(_encoding(content)).rstrip("\x1a\0")
    except UnicodeError:
        text = "\0"
    if "\0" in text:
        raise Problem(gettext_noop("The file is neither text nor xlsx."))
    return text


def _encoding(content: bytes) -> str:
    if marked := next((name for mark, name in _MARKS.items() if content.startswith(mark)), None):
        return marked
    head = content[:400]
    for name, high_bytes in (("utf-16-le", head[1::2]), ("utf-16-be", head[::2])):
        if high_bytes.count(0) > len(head) / 4:
            return name
    try:
        content.decode()
    except UnicodeDecodeError as error:
        if page := _western_page(content):
            return page
        text = gettext_noop("Row %(row)s has letters in an unknown encoding. Save the file as xlsx or as CSV UTF-8.")
        raise Problem(text, row=content.count(b"\n", 0, error.start) + 1) from error
    return "utf-8"


def _western_page(content: bytes) -> str | None:
    """The code page that gives ordinary Western letters. Any other would be a guess, and a guess garbles names."""
    if re.search(rb"\0|[\x80-\xff]{4}|\xc3[\x80-\xbf]", content):  # Not text, another script, or UTF-8 in part.
        return None
    high = bytes(byte for byte in set(content) if byte > 127)
    fitting = [page for page in ("cp1252", "cp850", "mac_roman") if set(high.decode(page, "replace")) <= _WESTERN]
    # Mac Roman's accents are curly quotes and dashes to Windows, so the page that gives more letters wins.
    return max(fitting, key=lambda page: sum(letter.isalpha() for letter in high.decode(page)), default=None)


def clean(text: str) -> str:
    # Characters that cannot be seen would make two codes out of one.
    text = " ".join(unicodedata.normalize("NFC", _UNSEEN.sub("", text)).split())
    # Both are ways to make a spreadsheet keep text as text.
    if kept := re.fullmatch(r"""="(.*)"|'([-+=@0-9].*)""", text):
        return kept[1] or kept[2] or ""
    return text


def _csv_rows(text: str, delimiter: str) -> Grid:
    reader = csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=delimiter != "\t")
    try:
        for row in reader:
            yield [clean(cell) for cell in row[:MOST_COLUMNS]]
    except csv.Error as error:
        raise Problem(
            gettext_noop("Row %(row)s cannot be read. Is a quotation mark left open?"), row=reader.line_num
        ) from error


def _sheets(content: bytes) -> Iterator[Grid]:
    from openpyxl import load_workbook

    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            unpacked = sum(part.file_size for part in archive.infolist())
        if unpacked > LARGEST_UNPACKED_MB * 10**6:
            raise Problem(
                gettext_noop("The workbook unpacks to more than the limit of %(mb)s MB."), mb=LARGEST_UNPACKED_MB
            )
        with warnings.catch_warnings(action="ignore"):
            sheets = load_workbook(io.BytesIO(content), read_only=True, data_only=True).worksheets
    except Problem:
        raise
    except Exception as error:  # A damaged workbook can raise nearly anything.
        raise _unreadable_workbook() from error
    yield from (_sheet_rows(sheet) for sheet in sheets[:MOST_SHEETS])


def _unreadable_workbook() -> Problem:
    return Problem(gettext_noop("The file is not an xlsx workbook, or it is damaged."))


def _sheet_rows(sheet: Any) -> Grid:
    try:
        sheet.reset_dimensions()
        for row in sheet.iter_rows():
            yield [_cell_text(cell) for cell in row[:MOST_COLUMNS]]
    except Exception as error:
        raise _unreadable_workbook() from error


def _cell_text(cell: Any) -> str:
    value = cell.value
    if isinstance(value, datetime) and value.time() == time() and "h" not in cell.number_format.lower():
        value = value.date()
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, timedelta):
        minutes, seconds = divmod(value.total_seconds(), 60)
        return f"{minutes // 60:.0f}:{minutes % 60:02.0f}:{seconds:06.3f}"
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, int) and re.fullmatch("0+", cell.number_format or ""):
        return str(value).zfill(len(cell.number_format))  # A code such as 007, as the sheet shows it.
    return "" if value is None else clean(str(value))
