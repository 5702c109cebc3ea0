"""One set of options for several criteria, whose verdicts may differ in kind."""

from dataclasses import replace

import pandas as pd

from llm_judge_lsm.basics.cells import as_number, spelling
from llm_judge_lsm.basics.columns import distinct
from llm_judge_lsm.core.coding import USUAL
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.errors import InputError

from .respelling import spelt


class UncountedError(InputError):
    """The verdicts on one criterion cannot be counted as they stand, whatever holds for the others."""


def as_meant_for(verdicts: pd.Series, options: ReadOptions) -> ReadOptions:
    """Verdicts in the usual words need no option, and a threshold must not cut scores that are on another scale."""
    words = set(distinct(spelt(verdicts, options.missing))[1])
    scores = [score for word in words if (score := as_number(word)) is not None]
    if words <= set(USUAL):
        options = replace(options, positive=options.positive if spelling(options.positive) in USUAL else None)
        if not scores:
            return replace(options, threshold=None, scale=None, classes=None)
    cut = options.threshold
    if (
        scores
        and isinstance(cut, int | float)
        and (cut > 1) != (max(scores) > 1)
        and not min(scores) < cut <= max(scores)
    ):
        raise UncountedError(
            f"Its verdicts run from {min(scores):g} to {max(scores):g}, so `threshold={cut:g}` seems meant for others."
        )
    return options
