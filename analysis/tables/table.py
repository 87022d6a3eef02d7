"""Finds the header in a grid, and hands on the rows below it by column name."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from itertools import islice
from pathlib import Path

from analysis.errors import Problem
from analysis.notices import gettext_noop
from analysis.tables.grid import LARGEST_MB, MOST_ROWS, Grid, readings, too_many_rows

HEADER_SEARCH_ROWS = 30

# Each column's name, and the other headings that it may have.
Columns = Mapping[str, Collection[str]]


class NoHeader(Problem):
    pass


class NoRows(Problem):
    pass


@dataclass(frozen=True)
class Row:
    number: int  # As a spreadsheet shows it.
    cells: dict[str, str]

    def __getitem__(self, column: str) -> str:
        return self.cells.get(column, "")


@dataclass(frozen=True)
class Table:
    columns: list[str]
    ignored: list[str]
    rows: list[Row]


def key(text: str) -> str:
    """What remains of a heading or a choice without case, accents, spaces and punctuation."""
    return re.sub(r"[^\w+]|_", "", unicodedata.normalize("NFKD", text.casefold()))


def read_table(content: bytes, columns: Columns, *, required: Collection[str]) -> Table:
    names = {key(heading): name for name, others in columns.items() for heading in (*others, name)}
    fewest_missing, failures = list(required), []
    for grid in readings(content):
        for number, headings in enumerate(islice(grid, HEADER_SEARCH_ROWS), 1):
            found = [names.get(key(heading)) for heading in headings]
            missing = [name for name in required if name not in found]
            if not missing:
                try:
                    return _table(grid, number, headings, found)
                except Problem as problem:
                    # A lone column has a header under any delimiter, and the comma may be a decimal one.
                    failures.append(problem)
                    break
            fewest_missing = min(fewest_missing, missing, key=len)
    if failures:
        raise failures[0]
    raise NoHeader(gettext_noop("No header row has the column %(names)s."), names=", ".join(fewest_missing))


def _table(grid: Grid, header_number: int, headings: list[str], found: list[str | None]) -> Table:
    known = [name for name in found if name]
    if twice := next((name for name in known if known.count(name) > 1), None):
        raise Problem(gettext_noop("Two columns both hold %(name)s."), name=twice)
    rows, header_keys = list[Row](), list(map(key, headings))
    for number, cells in enumerate(grid, header_number + 1):
        if len(rows) > MOST_ROWS or number > 5 * MOST_ROWS:
            raise too_many_rows()
        # Files that were pasted together repeat their header.
        if not any(cells) or (key(cells[0]) == header_keys[0] and list(map(key, cells)) == header_keys):
            continue
        if any(cells[len(headings) :]):
            text = gettext_noop("Row %(row)s has more cells than the header. Is a decimal comma left unquoted?")
            raise Problem(text, row=number)
        rows.append(Row(number, {name: cell for name, cell in zip(found, cells, strict=False) if name}))
    if not rows:
        raise NoRows(gettext_noop("There are no rows below the header."))
    if len(rows) > MOST_ROWS:
        raise too_many_rows()
    return Table(known, [heading for heading, name in zip(headings, found, strict=True) if heading and not name], rows)


def read_bytes(path: Path) -> bytes:
    """One byte past the limit at most, which is enough to refuse a larger file."""
    try:
        with path.open("rb") as file:
            return file.read(LARGEST_MB * 10**6 + 1)
    except OSError as error:
        raise Problem("The file cannot be read: %(reason)s.", reason=error.strerror) from error
