"""The method base on a scale: independent verdicts, and a full confusion matrix for each judge (Dawid and Skene)."""

from typing import Any

import numpy as np
import scipy

from llm_judge_lsm import engines
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.methods.common.draws import Labels, normalised, sampled_by, share_in_sample
from llm_judge_lsm.methods.common.patterns import Patterns, blocks
from llm_judge_lsm.methods.common.problem import Problem


def fit(problem: Problem) -> Estimates:
    if len(problem.design.terms) > 1:
        raise InputError('On a scale, the method base takes no covariates or treatment. Use `method="robust"`.')
    problem.require_unweighted_gold()
    tally, rng = problem.tally, problem.rng
    patterns = Patterns.of(tally.counts, tally.anchors)
    data = stan_data(problem, patterns)
    posterior = engines.sample("confusion", data, [_start(data)], problem.engine, problem.seed)
    draws, classes = posterior.draws(), data["C"]
    shares, confusion = draws["shares"], draws["rates"].reshape(len(draws["shares"]), -1, classes, classes)
    labels, unknown, among_these = Labels(tally, patterns), patterns.total(tally.known < 0), []
    for block in blocks(len(shares), classes * len(patterns)):
        by_class = np.log(confusion[block].clip(1e-300)).transpose(2, 0, 1, 3).reshape(classes, -1, data["J"] * classes)
        p = scipy.special.softmax(by_class @ data["votes"].T + np.log(shares[block].T)[..., None], axis=0)
        labels.add(p)
        among_these.append(share_in_sample(p, unknown, tally.known, rng))
    estimates = Estimates("base", labels.p, confusion, shares, np.concatenate(among_these), labels.held_out)
    return sampled_by(estimates, posterior)


def stan_data(problem: Problem, patterns: Patterns) -> dict[str, Any]:
    counts, gold = problem.tally.counts[patterns.example], problem.tally.anchors[patterns.example]
    _, judges, classes = counts.shape
    right, wrong = problem.priors["confusion"]
    return {
        **{"P": len(patterns), "J": judges, "C": classes, "votes": 1.0 * counts.reshape(len(patterns), -1)},
        "unlabelled": 1.0 * patterns.size * (gold < 0),
        "gold": 1.0 * patterns.size[:, None] * (gold[:, None] == np.arange(classes)),
        "shares_prior": np.full(classes, problem.priors["shares"][0]),
        "rates_prior": np.where(np.eye(classes), right, wrong),
    }


def _start(data: dict[str, Any]) -> dict[str, Any]:
    """The vote taken as the truth, which also settles which class is which."""
    votes = data["votes"].reshape(data["P"], data["J"], -1)
    mass = data["gold"] + data["unlabelled"][:, None] * normalised(votes.sum(axis=1) ** 2 + 1e-6)
    rates = normalised(np.einsum("pc,pjk->jck", mass, votes) + data["rates_prior"])
    return {"shares": normalised(mass.sum(axis=0) + 1), "rates": rates.reshape(-1, data["C"])}
