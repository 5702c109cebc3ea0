"""The default: robust, unless gold confirms one of the paper's models, or there is too little to correct anything."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core.estimates import UNCORRECTED, Estimates
from llm_judge_lsm.core.findings import Severity, detail, warning
from llm_judge_lsm.core.tally import ENOUGH_VERDICTS

from .calibrated import by_label
from .counters import raw_standings
from .design import design_of
from .draws import with_gold
from .paper import methods
from .problem import Problem
from .robust.stages import Robust

HIDDEN_ERRORS = np.linspace(0.005, 0.3, 60)  # shares of items on which the judges could be steadily wrong
CONFIRMING_ODDS = 15

TAKEN_AS_RIGHT = 0.15  # of the draws


def auto(problem: Problem) -> Estimates:
    if not problem.tally.identified:
        return uncorrected(problem)
    if problem.gold_design == "by-label" and problem.tally.labelled:
        return by_label(problem)
    stages = Robust(problem)
    if objection := _objection(stages):
        estimates = stages.fit()
        reason = f"Chosen over the paper's models, as {objection}."
    else:
        model = methods.semi_supervised if problem.standard_difficulty() else methods.base
        estimates = model(replace(problem, gold_weight=1))
        reason = "Chosen over robust, as the repeats look independent and the gold confirms that no mistake is hidden."
    kept = (finding for finding in estimates.findings if finding.code != "assumes_independence")
    return replace(estimates, findings=(detail("method", reason), *kept))


def _objection(stages: Robust) -> str | None:
    """Why the paper's models cannot be trusted here, if there is a reason."""
    tally, consensus = stages.problem.tally, stages.consensus
    if not tally.kind.binary:
        return "they are for yes and no"
    if not tally.labelled:
        return "only gold could confirm them"
    if stages.problem.systems or stages.raters or stages.levels:
        return "they allow for neither a favoured system, nor people's errors, nor scores"
    if stages.problem.assumption or stages.problem.label_weights is not None or tally.weights is not None:
        return "they take neither an assumption nor weights"
    if tally.clusters.ties:
        return "they take the items as independent"
    if (tally.usual_repeats < ENOUGH_VERDICTS).any():
        return "there are too few repeats to check that mistakes are independent"
    if consensus.independence < 1:
        return "the votes do not show that mistakes are independent"
    if consensus.skill.min() <= 0 or tally.stopped_early:
        return "a judge is no better than chance, or its repeats were stopped early"
    rows = np.flatnonzero(tally.anchors >= 0)
    right = consensus.perceived[stages.patterns.of_row[rows], tally.anchors[rows]].clip(1e-12)
    gain = np.log1p(np.outer(HIDDEN_ERRORS, 1 / right - 2)).sum(axis=1)
    if np.exp(gain.clip(max=50)).mean() > 1 / CONFIRMING_ODDS:
        return "the gold does not rule out mistakes that every repeat shares"
    return None


def uncorrected(problem: Problem) -> Estimates:
    """Estimates for when nothing tells a judge's errors from the truth: those are unknown, and the rate is wide."""
    items, judges, classes = problem.tally.counts.shape
    groups = len(problem.design.groups)
    caveat = warning(
        UNCORRECTED,
        f"The figures are uncorrected. With no gold and fewer than {ENOUGH_VERDICTS} verdicts an item, the judge's "
        "errors are unknown, and the truth may be far from the raw verdicts.",
    )
    unknown = Estimates(
        method=UNCORRECTED,
        p=with_gold(np.full((items, classes), np.nan), problem.tally.known),
        confusion=np.full((1, judges, classes, classes), np.nan),
        shares=np.full((1, classes), np.nan),
        sample_shares=np.full((1, classes), np.nan),
        group_shares=np.full((1, groups, classes), np.nan) if groups else None,
        findings=(caveat,),
    )
    if not problem.tally.kind.binary and not problem.tally.kind.paired:
        return unknown
    rough = Robust(replace(problem, design=design_of(problem.tally.items))).fit()
    findings = (finding for finding in rough.findings if finding.severity != Severity.DETAIL)
    if not problem.assumption:
        rough = _allowing_no_errors(rough, problem)
    return replace(
        unknown,
        shares=rough.shares,
        sample_shares=rough.sample_shares,
        systems=rough.systems,
        computations=rough.computations,
        health=rough.health,
    ).saying(*findings)


def _allowing_no_errors(rough: Estimates, problem: Problem) -> Estimates:
    """The votes cannot rule out that the judge is right, so some draws are replaced by ones of the raw rate.

    Those nearest to the median are replaced, so that the range can only widen.
    """
    tally = problem.tally
    shares, among_these = rough.shares.copy(), rough.sample_shares.copy()
    rate = shares @ tally.kind.points
    middle = np.abs(rate - np.median(rate)).argsort()[: int(TAKEN_AS_RIGHT * len(shares))]
    shares[middle] = problem.rng.dirichlet(tally.votes.sum(axis=0) + 0.5, len(middle))
    among_these[middle] = tally.votes.mean(axis=0)
    if problem.systems and rough.systems is not None:
        rough.systems[middle] = raw_standings(problem.systems, tally, len(middle), problem.rng)
    return replace(rough, shares=shares, sample_shares=among_these)
