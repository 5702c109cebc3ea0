"""What each kind's `parse` is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd

from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.findings import Finding
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.errors import InputError

AttachGold = Callable[[pd.DataFrame, pd.DataFrame | None], tuple[pd.DataFrame, list[Finding]]]


class UncountedError(InputError):
    """The verdicts on one criterion cannot be counted as they stand, whatever holds for the others."""


@dataclass(frozen=True, eq=False)
class Unparsed:
    rows: pd.DataFrame  # "verdict", and perhaps "gold", as they were typed
    labels: pd.DataFrame | None  # gold that came apart from the rows
    options: ReadOptions
    earlier: AnswerKind | None  # of a table that `read` or a plugin has made
    attach_gold: AttachGold  # gives each row its item's gold, once rows and labels are spelt alike

    @property
    def keeps_scores(self) -> bool:
        return self.options.scale == SCORE or (self.earlier is not None and self.earlier.keeps_scores)


class Parsed(NamedTuple):
    rows: pd.DataFrame
    kind: AnswerKind | None  # None where nothing settles it; the values then stay as they were found
    findings: list[Finding]
