"""The paper's models, and one with correlated repeats."""

from dataclasses import replace
from typing import Any

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import Finding, detail, warning
from llm_judge_lsm.core.words import count
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models import engines
from llm_judge_lsm.models.draws import Labels, ShareInSample, normalised, with_chains
from llm_judge_lsm.models.patterns import Patterns, blocks
from llm_judge_lsm.models.problem import Problem

from .latent_state import Base, BetaBinomial, Heterogeneous, LatentState, SemiSupervised


def base(problem: Problem) -> Estimates:
    problem.require_identified()
    if problem.tally.kind.binary:
        return _fit(problem, Base)
    return _fit_scale(problem).saying(_independence("all"))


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


def _fit(problem: Problem, variant: type[Base]) -> Estimates:
    problem.require_binary()
    problem.require_unweighted_gold()
    judges, weight = len(problem.tally.judges), problem.gold_weight or 1
    if weight != 1:
        problem.require_random_gold("A weight on the labels")
    model, difficulty = variant(problem.priors, judges), None
    if issubclass(variant, Heterogeneous) and (standard := problem.standard_difficulty()):
        difficulty, mean, spread = standard
        model = variant(problem.priors, judges, (mean, spread))
    estimates = LatentState(problem, model, difficulty, weight).fit()
    findings = [_independence("different judges'" if variant is BetaBinomial else "all")]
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


def _fit_scale(problem: Problem) -> Estimates:
    """Dawid and Skene's model: independent verdicts, and a full confusion matrix for each judge."""
    if len(problem.design.terms) > 1:
        raise InputError('On a scale, the method base takes no covariates or treatment. Use `method="robust"`.')
    problem.require_unweighted_gold()
    tally, rng = problem.tally, problem.rng
    patterns = Patterns.of(tally.counts, tally.anchors)
    data = scale_data(problem, patterns)
    posterior = engines.sample("confusion", data, [_scale_start(data)], problem.engine, problem.seed)
    draws, classes = posterior.draws(), data["C"]
    shares = draws["shares"]
    confusion = draws["rates"].reshape(len(shares), -1, classes, classes)
    labels = Labels(tally, patterns)
    share_in_sample = ShareInSample(tally, patterns, tally.known)
    among_these = []
    for block in blocks(len(shares), classes * len(patterns)):
        by_class = np.log(confusion[block].clip(1e-300)).transpose(2, 0, 1, 3).reshape(classes, -1, data["J"] * classes)
        p = scipy.special.softmax(by_class @ data["votes"].T + np.log(shares[block].T)[..., None], axis=0)
        labels.add(p)
        among_these.append(share_in_sample(p, rng))
    estimates = Estimates("base", labels.p, confusion, shares, np.concatenate(among_these), labels.held_out)
    return with_chains(estimates, posterior)


def scale_data(problem: Problem, patterns: Patterns) -> dict[str, Any]:
    counts, gold = problem.tally.counts[patterns.example], problem.tally.anchors[patterns.example]
    _, judges, classes = counts.shape
    right, wrong = problem.priors["confusion"]
    return {
        "P": len(patterns),
        "J": judges,
        "C": classes,
        "votes": counts.reshape(len(patterns), -1).astype(float),
        "unlabelled": np.where(gold < 0, patterns.size, 0.0),
        "gold": np.where(gold[:, None] == np.arange(classes), patterns.size[:, None], 0.0),
        "shares_prior": np.full(classes, problem.priors["shares"][0]),
        "rates_prior": np.where(np.eye(classes), right, wrong),
    }


def _scale_start(data: dict[str, Any]) -> dict[str, Any]:
    """The vote taken as the truth, which also settles which class is which."""
    votes = data["votes"].reshape(data["P"], data["J"], -1)
    mass = data["gold"] + data["unlabelled"][:, None] * normalised(votes.sum(axis=1) ** 2 + 1e-6)
    rates = normalised(np.einsum("pc,pjk->jck", mass, votes) + data["rates_prior"])
    return {"shares": normalised(mass.sum(axis=0) + 1), "rates": rates.reshape(-1, data["C"])}
