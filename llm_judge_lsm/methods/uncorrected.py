"""The answer where nothing tells a judge's errors from the truth: they are unknown, and the rate has a wide range."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core.estimates import UNCORRECTED, Estimates
from llm_judge_lsm.core.findings import Severity, warning
from llm_judge_lsm.core.tally import ENOUGH_VERDICTS

from .common.design import design
from .common.draws import with_gold
from .common.problem import Problem
from .counting.by_system import raw_standings
from .robust.stages import Robust

TAKEN_AS_RIGHT = 0.15  # of the draws


def uncorrected(problem: Problem) -> Estimates:
    (items, judges, classes), groups = problem.tally.counts.shape, len(problem.design.groups)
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
    if problem.tally.coding.scale != "binary" and not problem.tally.coding.of_pairs:
        return unknown
    rough = Robust(replace(problem, design=design(problem.tally.items))).fit()
    said = (finding for finding in rough.findings if finding.severity != Severity.DETAIL)
    if not problem.assumption:
        rough = _allowing_no_errors(rough, problem)
    return replace(unknown, shares=rough.shares, sample_shares=rough.sample_shares, systems=rough.systems).saying(*said)


def _allowing_no_errors(rough: Estimates, problem: Problem) -> Estimates:
    """The votes cannot rule out that the judge is right. The middle draws make room, so the range only widens."""
    tally, shares, among_these = problem.tally, rough.shares.copy(), rough.sample_shares.copy()
    rate = shares @ tally.coding.scores
    middle = np.abs(rate - np.median(rate)).argsort()[: int(TAKEN_AS_RIGHT * len(shares))]
    shares[middle] = problem.rng.dirichlet(tally.votes.sum(axis=0) + 0.5, len(middle))
    among_these[middle] = tally.votes.mean(axis=0)
    if problem.systems and rough.systems is not None:
        rough.systems[middle] = raw_standings(problem.systems, tally, len(middle), problem.rng)
    return replace(rough, shares=shares, sample_shares=among_these)
