"""Which columns hold the text of an item, as a judge and a person are shown it."""

import re
from collections.abc import Callable, Iterable
from hashlib import blake2b

import numpy as np
import pandas as pd

from .cells import as_name
from .columns import distinct
from .headings import EVERYDAY, GRADE, JUDGE, JUDGING, OF_A_REMARK, OTHER_AUTHORS, PERSON, REASON, Heading
from .schema import BOOKKEEPING, SYSTEMS, TEXTS, TIE

SAMPLE = 50  # cells that show whether a column holds prose
NO_TEXTS = {*BOOKKEEPING, TIE, *SYSTEMS, "item", "case", "run", "criterion", "rater", "comment"}
A_LIST = re.compile(r"""\[\s*[{\["']""")  # how a list of texts or objects starts
A_VERDICTS_KEY = re.compile(r"""(?i)["'](?:verdict|grade)["']:""")


def text_columns(items: pd.DataFrame) -> list[str]:
    """Those that are named for a text, and any other of prose whose name is unlike a judge's or a labeller's.

    Stored labels and results hold digests of these, so the choice must stay as it is. A person is shown more.
    """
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
    return _in_most(column, _is_wordy)


def holds_lists(column: pd.Series) -> bool:
    return _in_most(column, A_LIST.match)


def reads_like_a_judge(column: pd.Series) -> bool:
    """Passages and turns have scores too, and speak of "the response". A judge's list has verdicts."""
    return _in_most(column, (A_VERDICTS_KEY if holds_lists(column) else JUDGING).search)


def is_the_items_own(name: str, column: pd.Series, criteria: Iterable[str]) -> bool:
    """Whether a name like that of a reason or a grade is about something else, as "customer_feedback" is."""
    heading = Heading(name)
    if heading.has(JUDGE, PERSON, GRADE - EVERYDAY) or heading.model:
        return False
    if heading.has(OTHER_AUTHORS):
        return True
    judged_on = {word for criterion in criteria for word in Heading(criterion).words}
    has_another_subject = heading.unknown_words - EVERYDAY - OF_A_REMARK - judged_on or heading.keys[1] == "raw_text"
    return bool(has_another_subject) and not heading.has(REASON - EVERYDAY) and not reads_like_a_judge(column)


def _in_most(column: pd.Series, finds: Callable[[str], object]) -> bool:
    cells = column.iloc[:: 1 + len(column) // SAMPLE].dropna()
    return sum(isinstance(cell, str) and bool(finds(cell)) for cell in cells) > len(cells) / 2


def _is_wordy(cell: str) -> bool:
    """Also where it is code, or in a script that has no spaces."""
    return cell.count(" ") > 1 or not cell.isascii() or any(mark in cell for mark in "({=")


def _holds_text(column: pd.Series) -> bool:
    heading = Heading(str(column.name))
    if column.name in NO_TEXTS or heading.has(JUDGE, REASON, PERSON, GRADE):
        return False
    return heading.names("input", "output", "reference", "contexts") or heading.is_of_one_side or is_prose(column)
