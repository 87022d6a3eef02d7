"""What the standalone commands share."""

import sys
from argparse import ArgumentTypeError
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

from analysis.errors import InputError


def positive(text: str) -> int:
    if not text.isdecimal() or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} is not a whole number above 0")
    return int(text)


def report(message: str) -> None:
    print(message, file=sys.stderr, flush=True)


@contextmanager
def blaming(place: object) -> Iterator[None]:
    """Puts the file or row that a refusal is about in front of it."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None] | None]:
    """Gives a function that takes the share done, or None where standard error is not a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True), transient=True, refresh_per_second=4) as progress:
        task = progress.add_task(label, total=1)
        yield lambda share: progress.update(task, completed=share)


def print_table(columns: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    def shown(cell: object) -> Text:
        text = "" if cell is None else f"{cell:.3f}" if isinstance(cell, float) else str(cell)
        # As Text, so that a name is read neither as markup nor as a terminal command.
        return Text("".join(filter(str.isprintable, text)), overflow="fold")

    table = Table(*columns, box=box.SIMPLE)
    for row in rows:
        table.add_row(*map(shown, row))
    Console(highlight=False, width=None if sys.stdout.isatty() else 160).print(table)
