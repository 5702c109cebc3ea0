"""Which columns hold the text of an item, as a judge and a person are shown it."""

from hashlib import blake2b

import numpy as np
import pandas as pd

from .cells import as_name
from .columns import distinct
from .headings import GRADE, JUDGE, PERSON, REASON, Heading
from .schema import BOOKKEEPING, SYSTEMS, TEXTS, TIE

SAMPLE = 50  # cells that show whether a column holds prose
NO_TEXTS = {*BOOKKEEPING, TIE, *SYSTEMS, "item", "case", "run", "criterion", "rater", "comment"}


def text_columns(items: pd.DataFrame) -> list[str]:
    """Those that are named for a text, and any other of prose that neither a judge nor a labeller wrote."""
    return [name for name in items.columns if name in TEXTS or _holds_text(items[name])]


def asked_and_answered(items: pd.DataFrame) -> list[str]:
    """Of those, the input and the outputs."""
    headings = map(Heading, text_columns(items))
    return [heading.name for heading in headings if heading.names("input", "output") or heading.is_of_one_side]


def text_digests(column: pd.Series) -> np.ndarray:
    """A number for each cell, which any change of a letter or a space changes. An empty cell has 0."""
    codes, values = distinct(column)
    texts = ((as_name(value) or "").replace("\r\n", "\n").encode(errors="surrogatepass") for value in values)
    return np.frombuffer(b"".join(blake2b(text, digest_size=8).digest() for text in texts) + bytes(8), "<u8")[codes]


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
