"""The paper's models, and one with correlated repeats."""

from dataclasses import replace

from llm_judge_lsm.basics.words import count
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, detail, warning
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.problem import Problem

from . import confusion_model
from .latent_state import LatentState
from .likelihoods import Base, BetaBinomial, Heterogeneous, SemiSupervised


def base(problem: Problem) -> Estimates:
    problem.require_identified()
    if problem.tally.coding.scale == "binary":
        return _fit(problem, Base)
    return confusion_model.fit(problem).saying(_independence("all"))


def heterogeneous(problem: Problem) -> Estimates:
    problem.require_identified()
    if problem.standard_difficulty() is None:
        cause = "is constant" if "difficulty" in problem.tally.items else "is missing"
        raise InputError(
            f'The method heterogeneous needs a "difficulty" column that varies between items, and difficulty {cause}. '
            'Add one, or use `method="base"`.'
        )
    return _fit(problem, Heterogeneous)


def semi_supervised(problem: Problem) -> Estimates:
    problem.require_gold("semi_supervised")
    labelled = problem.tally.labelled
    weight = problem.gold_weight or max(1, (len(problem.tally.items) - labelled) // labelled)
    estimates = _fit(replace(problem, gold_weight=weight), SemiSupervised)
    return estimates.saying(detail("gold_weight", "Each gold label counts once (W = 1).")) if weight == 1 else estimates


def beta_binomial(problem: Problem) -> Estimates:
    problem.require_identified()
    estimates = _fit(problem, BetaBinomial)
    if problem.tally.n.sum(axis=1).max() < 5 and len(problem.tally.judges) == 1 and not problem.tally.labelled:
        return estimates.saying(
            warning(
                "rests_on_priors",
                "With one judge and fewer than 5 repeats, its errors and the correlation of its repeats are hard to "
                "tell apart, so the priors matter. Add repeats, judges or gold.",
            )
        )
    return estimates


def one_verdict(problem: Problem) -> Estimates:
    """The paper's naive baseline: its model, on a tally of first verdicts only."""
    estimates = replace(_fit(problem, Heterogeneous if problem.standard_difficulty() else Base), method="one_verdict")
    estimates = estimates.saying(detail("method", "Only each judge's first verdict on each item was used."))
    if not problem.tally.identified:
        return estimates.saying(
            warning(
                "rests_on_priors",
                "One verdict an item cannot tell a judge's errors from the truth: these figures come mostly from the "
                "priors. Use them as a baseline only.",
            )
        )
    return estimates


def _fit(problem: Problem, kind: type[Base]) -> Estimates:
    problem.require_binary()
    problem.require_unweighted_gold()
    judges, weight = len(problem.tally.judges), problem.gold_weight or 1
    if weight != 1:
        problem.require_random_gold("A weight on the labels")
    model, difficulty = kind(problem.priors, judges), None
    if issubclass(kind, Heterogeneous) and (standard := problem.standard_difficulty()):
        model, difficulty = kind(problem.priors, judges, standard[1:]), standard[0]
    estimates = LatentState(problem, model, difficulty, weight).fit()
    findings = [_independence("different judges'" if kind is BetaBinomial else "all")]
    if difficulty is not None and (unrated := problem.tally.items["difficulty"].isna().sum()):
        findings.append(detail("no_difficulty", f"{count(unrated, 'item')} had no difficulty and got the average."))
    if weight != 1 and problem.tally.labelled:
        findings.append(
            detail(
                "gold_weight",
                f"Each gold label counts {weight:g} times (the paper's weight W), which makes the intervals too "
                "narrow. `gold_weight=1` switches it off.",
            )
        )
    return estimates.saying(*findings)


def _independence(whose: str) -> Finding:
    return detail(
        "assumes_independence",
        f"This model takes {whose} mistakes as independent. Real judges share theirs, and then the error rates come "
        "out too low and the intervals too narrow.",
    )
