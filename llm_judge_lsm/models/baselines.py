"""What people do without a model, for comparison, and the methods of plugins."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import detail
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import quote
from llm_judge_lsm.errors import SetupError

from .draws import ShareInSample, normalised, two_classes, with_gold
from .patterns import Patterns, blocks
from .problem import Problem
from .read_off import counted, read_off

PPI = (
    "PPI++ corrects the positive rate and the effect, without covariates. The error rates are counted on the gold "
    "items, and the probabilities are raw vote shares."
)
DRAWS = 2000
PRIOR_ITEMS = 0.5  # Jeffreys' prior: half an item for each pair of a true class and a verdict


def majority_vote(problem: Problem) -> Estimates:
    votes = problem.tally.votes
    winners = normalised(1.0 * np.isclose(votes, votes.max(axis=1, keepdims=True)))
    estimates = taken_as_true("majority_vote", problem, with_gold(winners, problem.tally.known))
    return replace(estimates, held_out=winners[problem.tally.anchors >= 0]).saying(
        detail(
            "method",
            "The majority is taken as the truth, and a tie as half of each. The error rates are disagreement with the "
            "majority, and the intervals ignore that it can be wrong.",
        )
    )


def gold_alone(problem: Problem) -> Estimates:
    problem.require_gold("gold_alone")
    problem.require_random_gold("This method")
    problem.require_unweighted_items()
    tally, rng = problem.tally, problem.rng
    rows = np.flatnonzero(tally.anchors >= 0)
    classes = len(tally.kind.classes)
    subset = replace(problem, tally=tally.take(rows), design=problem.design.take(rows))
    regression = None
    if len(problem.design.terms) > 1:
        regression = taken_as_true("gold_alone", subset, np.eye(classes)[tally.anchors[rows]])
    confusion, shares = _count_gold(subset.tally, rng)
    return Estimates(
        method="gold_alone",
        p=with_gold(np.tile(shares.mean(axis=0), (len(tally.items), 1)), tally.known),
        confusion=confusion,
        shares=shares,
        sample_shares=ShareInSample(tally, Patterns.of(np.zeros(len(tally.items))), tally.known)(
            shares.T[..., None], rng
        ),
        group_shares=regression.group_shares if regression else None,
        effect=regression.effect if regression else None,
        coefficients=regression.coefficients if regression else None,
        findings=(
            detail(
                "method",
                "Only the items with gold were used. Every other item gets the overall rate as its probability.",
            ),
        ),
    )


def ppi(problem: Problem) -> Estimates:
    """PPI++ (Angelopoulos, Duchi and Zrnic 2023): the vote share, corrected by its error on the gold items."""
    problem.require_gold("ppi")
    problem.require_binary()
    tally, design = problem.tally, problem.design
    votes, gold = tally.votes[:, 1], tally.anchors
    normal = problem.rng.permuted(np.tile(scipy.special.ndtri((np.arange(DRAWS) + 0.5) / DRAWS), (2, 1)), axis=1)

    def rate(rows: np.ndarray, noise: np.ndarray) -> np.ndarray:
        value, error = ppi_mean(votes[rows], gold[rows])
        return np.clip(value + error * noise, 0, 1)

    counted_on_gold = gold_alone(problem)
    value, error = ppi_mean(votes, gold)
    group_shares = None
    if design.groups:
        noise = problem.rng.permuted(np.tile(normal[0], (len(design.groups), 1)), axis=1)
        by_group = [rate(rows, group_noise) for rows, group_noise in zip(design.members.T, noise, strict=True)]
        group_shares = two_classes(np.stack(by_group, axis=1))
    return Estimates(
        method="ppi",
        p=with_gold(two_classes(votes), tally.known),
        confusion=counted_on_gold.confusion,
        shares=two_classes(rate(np.arange(len(gold)), normal[0])),
        sample_shares=two_classes(np.clip(value + error * np.sqrt((gold < 0).mean()) * normal[0], 0, 1)),
        group_shares=group_shares,
        effect=rate(design.treated, normal[0]) - rate(~design.treated, normal[1]) if design.arms else None,
        findings=(detail("method", PPI),),
    )


def ppi_mean(votes: np.ndarray, gold: np.ndarray) -> tuple[float, float]:
    """The estimate and its standard error; gold is -1 where there is none."""
    labels = gold[gold >= 0]
    seen, unseen = votes[gold >= 0], votes[gold < 0]
    smoothed = (labels.sum() + 1) / (len(labels) + 2)
    if len(unseen) < 2 or len(labels) < 2 or votes.var() == 0 or labels.var() == 0:
        return labels.mean() if len(labels) else 0.5, np.sqrt(smoothed * (1 - smoothed) / max(len(labels), 1))
    trust = np.clip(np.cov(labels, seen, bias=True)[0, 1] / ((1 + len(labels) / len(unseen)) * votes.var(ddof=1)), 0, 1)
    residual = labels - trust * seen
    variance = trust**2 * unseen.var() / len(unseen) + residual.var() / len(labels)
    return trust * unseen.mean() + residual.mean(), np.sqrt(variance)


def taken_as_true(method: str, problem: Problem, truth: np.ndarray) -> Estimates:
    patterns = Patterns.of(problem.tally.counts, problem.design.matrix, truth, problem.tally.anchors)
    fixed = truth[patterns.example].T[:, None]
    return read_off(method, problem, patterns, lambda block: fixed.repeat(block.stop - block.start, axis=1), DRAWS)


def _count_gold(labelled: Tally, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    patterns = Patterns.of(labelled.counts, labelled.anchors)
    _, judges, classes = labelled.counts.shape
    imagined = np.tile(np.eye(classes), (classes, 1))[:, None].repeat(judges, axis=1)
    votes = np.concatenate([labelled.shares(labelled.counts[patterns.example]), imagined])
    truth = np.eye(classes)[:, np.r_[labelled.anchors[patterns.example], np.arange(classes).repeat(classes)]]
    size = np.r_[patterns.size, np.full(classes**2, 2 * PRIOR_ITEMS / classes)]
    confusion, shares = [], []
    for block in blocks(DRAWS, truth.size):
        mass = truth[:, None] * rng.standard_gamma(size, (block.stop - block.start, len(size)))
        confusion.append(normalised(counted(mass, votes)))
        shares.append(normalised(mass.sum(axis=2).T))
    return np.concatenate(confusion), np.concatenate(shares)


def plugged_in(name: str, label: Callable[[pd.DataFrame], Any], problem: Problem) -> Estimates:
    tally = problem.tally
    index = pd.MultiIndex.from_product([tally.items.index, tally.judges.index])
    counts = pd.DataFrame(tally.counts.reshape(len(index), -1).copy(), index, tally.kind.values)
    try:
        answer = label(counts).loc[tally.items.index]
        p = two_classes(answer.to_numpy(float)) if answer.ndim == 1 else answer[tally.kind.values].to_numpy(float)
        if p.shape[1] != counts.shape[1] or not ((p >= 0).all() and np.allclose(p.sum(axis=1), 1)):
            raise ValueError("it must return a probability for every item")
    except Exception as fault:
        raise SetupError(f"The plugin's method {quote(name)} failed: {type(fault).__name__}: {fault}") from fault
    basis = detail("method", "A plugin gave the labels. The intervals take its probabilities as right.")
    return taken_as_true(name, problem, with_gold(p, tally.known)).saying(basis)
