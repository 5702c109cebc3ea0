"""The default: robust, unless gold confirms one of the paper's models, or there is too little to correct anything."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import detail
from llm_judge_lsm.core.tally import ENOUGH_VERDICTS

from .by_label import by_label
from .common.problem import Problem
from .paper import models
from .robust.stages import Robust
from .uncorrected import uncorrected

HIDDEN_ERRORS = np.linspace(0.005, 0.3, 60)  # shares of items on which the judges could be steadily wrong
CONFIRMING_ODDS = 15


def auto(problem: Problem) -> Estimates:
    if not problem.tally.identified:
        return uncorrected(problem)
    if problem.gold_design == "by-label" and problem.tally.labelled:
        return by_label(problem)
    stages = Robust(problem)
    if objection := _objection(stages):
        estimates, reason = stages.fit(), f"Chosen over the paper's models, as {objection}."
    else:
        model = models.semi_supervised if problem.standard_difficulty() else models.base
        estimates = model(replace(problem, gold_weight=1))
        reason = "Chosen over robust, as the repeats look independent and the gold confirms that no mistake is hidden."
    kept = (finding for finding in estimates.findings if finding.code != "assumes_independence")
    return replace(estimates, findings=(detail("method", reason), *kept))


def _objection(stages: Robust) -> str | None:
    tally, seen = stages.problem.tally, stages.seen
    if tally.coding.scale != "binary":
        return "they are for yes and no"
    if not tally.labelled:
        return "only gold could confirm them"
    if stages.problem.systems or stages.raters or stages.levels:
        return "they allow for neither a favoured system, nor people's errors, nor scores"
    if stages.problem.assumption or tally.gold_weights is not None:
        return "they take neither an assumption nor weighted gold"
    if (tally.usual_repeats < ENOUGH_VERDICTS).any():
        return "there are too few repeats to check that mistakes are independent"
    if seen.independence < 1:
        return "the votes do not show that mistakes are independent"
    if seen.skill.min() <= 0 or tally.stopped_early:
        return "a judge is no better than chance, or its repeats were stopped early"
    rows = np.flatnonzero(tally.anchors >= 0)
    right = seen.perceived[stages.patterns.of_row[rows], tally.anchors[rows]].clip(1e-12)
    gain = np.log1p(np.outer(HIDDEN_ERRORS, 1 / right - 2)).sum(axis=1)
    if np.exp(gain.clip(max=50)).mean() > 1 / CONFIRMING_ODDS:
        return "the gold does not rule out mistakes that every repeat shares"
    return None
