"""`read`: any source of verdicts to the verdict table."""

from collections.abc import Collection, Sequence
from typing import Any

import pandas as pd

from .cells import ORIGIN
from .dtypes import with_text_ids
from .layout import Columns
from .reader import Reader


def read(
    source: Any,
    *,
    gold: Any = None,
    positive: Any = None,
    threshold: float | None = None,
    scale: str | None = None,
    classes: Sequence[Any] | None = None,
    columns: Columns | None = None,
    missing: Collection[str] = (),
    criterion: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read verdicts into a table with one row a verdict, in which a yes/no verdict is 1, 0 or missing.

    source: a DataFrame, a file, a folder, a list of them, or a dict of them by run name.
    gold: trusted labels as a table, a file or a dict by item; False ignores a gold column.
    positive: the verdict that counts as positive, where it is not yes, pass, true, correct or 1.
    threshold: scores at or above it are positive, in verdicts and gold alike.
    scale: "ordinal" for ratings or "nominal" for categories, which keep their values.
    classes: the values of that scale, from low to high. Ratings in words need it.
    columns: the source's name for each standard column, as in {"item": "id"}. A list under "verdict" names a
        column for each repeat, and a list under "judge" a column for each judge.
    missing: further values that mark a failed call.
    criterion: keep only the verdicts on this one.
    encoding: the code page of text files that are neither UTF-8 nor marked.
    """
    table = Reader(gold, positive, threshold, scale, classes, columns, missing, criterion, encoding).read(source)
    return with_text_ids(table.drop(columns=ORIGIN).reset_index(drop=True))
