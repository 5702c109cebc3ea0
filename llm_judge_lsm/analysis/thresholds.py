"""A fit of scores at one threshold for each judge, so that its verdicts and its errors speak of the same thing."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.answers import Score
from llm_judge_lsm.core.fit import Cuts, Fit
from llm_judge_lsm.models.draws import confusion_of

from .measures import at_best_cuts

USUAL_CUT = "usual_cut"  # the code of the finding that nothing said where to cut


def can_be_cut_anew(fit: Fit) -> bool:
    """Whether the judges' errors are known at every threshold."""
    return fit.estimates.by_level is not None


def stated_threshold(fit: Fit) -> float | None:
    """The one that the user gave, or that the log's own verdicts show."""
    return fit.kind.cut if isinstance(fit.kind, Score) and not fit.found(USUAL_CUT) else None


def at_threshold(fit: Fit, threshold: float | None = None, cost_ratio: float | None = None) -> Fit:
    """A copy with one verdict for each item and judge, from its mean score. With no threshold, each is at its best."""
    tally, scores = fit.tally, fit.tally.mean_scores
    assert scores is not None
    if threshold is None:
        cuts = at_best_cuts(fit, cost_ratio=cost_ratio)[1]
    else:
        cuts = np.full(len(tally.judges), float(threshold))
    low_passes = fit.kind.lower_is_better
    passes = scores <= cuts if low_passes else scores >= cuts
    counts = np.stack([~passes & (tally.n > 0), passes], axis=2).astype(tally.counts.dtype)
    kind = Score.cut_at(cuts[0], low_passes, kept=True)
    findings = tuple(finding for finding in fit.reading.findings if finding.code != USUAL_CUT)
    return replace(
        fit,
        tally=replace(tally, counts=counts, scores=np.nan_to_num(scores), kind=kind),
        reading=replace(fit.reading, findings=findings),
        estimates=replace(fit.estimates, confusion=_confusion(fit, scores, passes)),
        original=fit.as_fitted,
        cuts=Cuts(cuts, cost_ratio),
    )


def _confusion(fit: Fit, scores: np.ndarray, passes: np.ndarray) -> np.ndarray:
    """A level of the score that a threshold cuts through passes by the share of its items that do."""
    by_level, starts = fit.estimates.by_level, fit.estimates.cuts
    assert by_level is not None and starts is not None
    direction = -1 if fit.kind.lower_is_better else 1
    passing = np.zeros(starts.shape)
    for judge, answered in enumerate((fit.tally.n > 0).T):
        edges = direction * starts[judge, ~np.isnan(starts[judge])]
        level = (np.searchsorted(edges, direction * scores[answered, judge], "right") - 1).clip(0)
        sizes = np.bincount(level, minlength=starts.shape[1])
        passing[judge] = np.bincount(level, passes[answered, judge], len(sizes)) / sizes.clip(1)
    passed = np.einsum("djcl,jl->cdj", by_level, passing).clip(0, 1)
    return confusion_of(passed[0], 1 - passed[1])
