"""Which columns hold the text of an item, as a judge and a person are shown it."""

import pandas as pd

from .headings import GRADE, JUDGE, PERSON, REASON, Heading
from .schema import BOOKKEEPING, SYSTEMS, TEXTS

SAMPLE = 50  # cells that show whether a column holds prose
NO_TEXTS = {*BOOKKEEPING, *SYSTEMS, "item", "case", "run", "criterion", "rater", "comment"}


def text_columns(items: pd.DataFrame) -> list[str]:
    """Those that are named for a text, and any other of prose that neither a judge nor a labeller wrote."""
    return [name for name in items.columns if name in TEXTS or _holds_text(items[name])]


def asked_and_answered(items: pd.DataFrame) -> list[str]:
    """Of those, the input and the outputs."""
    headings = map(Heading, text_columns(items))
    return [heading.name for heading in headings if heading.names("input", "output") or heading.is_of_one_side]


def is_prose(column: pd.Series) -> bool:
    cells = column.iloc[:: 1 + len(column) // SAMPLE].dropna()
    wordy = [cell for cell in cells if isinstance(cell, str) and _is_wordy(cell)]
    return len(wordy) > len(cells) / 2


def _is_wordy(cell: str) -> bool:
    """Also where it is code, or in a script that has no spaces."""
    return cell.count(" ") > 1 or not cell.isascii() or any(mark in cell for mark in "({=")


def _holds_text(column: pd.Series) -> bool:
    heading = Heading(str(column.name))
    if column.name in NO_TEXTS or heading.has(JUDGE, REASON, PERSON, GRADE):
        return False
    return heading.names("input", "output", "reference", "contexts") or heading.is_of_one_side or is_prose(column)
