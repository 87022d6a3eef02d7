"""Cough start times from an Audacity label file or a spreadsheet."""

import re
from collections.abc import Iterable

from analysis.errors import Problem
from analysis.notices import gettext_noop
from analysis.tables import cells
from analysis.tables.grid import decoded, readings
from analysis.tables.table import NoHeader, NoRows, key, read_table

COLUMNS = {
    "start": ("start_s", "start time", "time", "seconds", "onset", "cough time", "inicio", "tiempo", "segundos"),
    "label": ("etiqueta",),
}
MOST_LABELS = 20_000
_COUGH_LABEL = re.compile(r"(c|t|x|coughs?|tos|toses)?[0-9]*")


def read_starts(content: bytes, *, seconds: float) -> list[float]:
    """Sorted. A file with no rows says that there was no cough."""
    starts = set()
    for number, start, label in _rows(content):
        try:
            time = cells.seconds(start)
        except Problem as problem:
            raise Problem(
                gettext_noop("Row %(row)s: %(text)r is not a time."), row=number, text=start[:40]
            ) from problem
        if not 0 <= time <= seconds:
            text = gettext_noop("Row %(row)s: %(text)s is outside the sound, which lasts %(seconds)s s.")
            raise Problem(text, row=number, text=start, seconds=round(seconds))
        if not _COUGH_LABEL.fullmatch(key(label)):
            text = gettext_noop("Row %(row)s is labelled %(text)r. Keep only coughs, labelled “cough” or not at all.")
            raise Problem(text, row=number, text=label[:40])
        starts.add(round(time, 3))
        if len(starts) > MOST_LABELS:
            raise Problem(gettext_noop("The file has more rows than the limit of %(rows)s."), rows=MOST_LABELS)
    return sorted(starts)


def _rows(content: bytes) -> Iterable[tuple[int, str, str]]:
    if not content.strip(b" \t\r\n\0\xef\xbb\xbf\xff\xfe"):
        return []
    try:
        table = read_table(content, COLUMNS, required=["start"])
        return [(row.number, row["start"], row["label"]) for row in table.rows]
    except NoRows:
        return []
    except NoHeader:
        pass
    # Without a header a comma is taken as a decimal one, so only tabs and semicolons part the cells.
    is_workbook = content.startswith(b"PK")
    grid = (
        next(readings(content)) if is_workbook else (re.split("[\t;]", line) for line in decoded(content).splitlines())
    )
    rows = ((number, [cell.strip(' "') for cell in row]) for number, row in enumerate(grid, 1))
    # Audacity puts a label's frequency range on a line that starts with a backslash.
    return [(number, row[0], "".join(row[2:3])) for number, row in rows if any(row) and row[0] != "\\"]


def audacity_text(starts: Iterable[float]) -> str:
    return "".join(f"{start:.6f}\t{start:.6f}\tcough\n" for start in starts)
