"""The threshold that makes verdicts of scores, in words."""

import numpy as np

from llm_judge_lsm.answers import Score
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import quote, short_names

MOST_NAMED = 4


def thresholds_of(fit: Fit) -> np.ndarray | None:
    """Each judge's, or None where the verdicts were no scores."""
    if fit.cuts:
        return fit.cuts.of_judge
    some_run_gave_none = "run" in fit.tally.judges and fit.tally.scores is None
    if some_run_gave_none or not isinstance(fit.kind, Score):
        return None
    return np.full(len(fit.tally.judges), fit.kind.cut)


def passing(fit: Fit, threshold: float) -> str:
    """What passes, as in "0.7 or more"."""
    if np.isinf(threshold):
        return "nothing"
    return f"{threshold:.12g} or {'less' if fit.kind.lower_is_better else 'more'}"


def _has_one_threshold(fit: Fit) -> bool:
    return fit.cuts is None or len(set(fit.cuts.of_judge)) == 1


def where_it_is_cut(fit: Fit) -> str:
    """The end of a title, such as "at 0.7 or more"."""
    if fit.cuts and (not _has_one_threshold(fit) or np.isinf(fit.cuts.of_judge[0])):
        return "at each judge's threshold"
    return f"at {fit.kind.positive}"


def what_passes(fit: Fit) -> str:
    """A sentence, which is empty where the verdicts were no scores."""
    cuts = thresholds_of(fit)
    if cuts is None:
        return ""
    if _has_one_threshold(fit):
        return "No score passes." if np.isinf(cuts[0]) else f"A verdict of pass is a score of {passing(fit, cuts[0])}."
    if len(cuts) > MOST_NAMED:
        return "Each judge is at its own best threshold."
    names = short_names(fit.tally.judges.index)
    each = [f"{quote(names[judge])} passes {passing(fit, cuts[judge])}" for judge in fit.tally.judges_as_given]
    return f"Each judge is at its own best threshold: {', '.join(each)}."
