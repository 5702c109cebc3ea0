"""Error rates that do not flatter a judge which has seen some of the labels.

Such a judge is measured against one that has not. The two differ on a known share of the items, and only labels that it
has not seen say who is right there. Labels that were drawn where two judges differ count in the same way.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.schema import DIFFER, QUOTED
from llm_judge_lsm.core.tally import Tally

from .draws import normalised
from .problem import Problem

FEWEST_DIFFERING = 10  # labels, from which they take the place of a fit's own figure for a judge that has seen none
EITHER_IS_RIGHT, NEITHER_IS = 0.5, 0.1  # imagined labels, where two judges differ
FEWEST_POSSIBLE = 0.1  # the share of the draws


def judges_that_saw_labels(tally: Tally) -> np.ndarray:
    return np.asarray(tally.seen[tally.anchors >= 0].any(axis=0))


def without_flattery(method: Callable[[Problem], Estimates], problem: Problem) -> Estimates:
    """Some judge must have seen none of the labels that are a sample."""
    tally = problem.tally
    has_seen = judges_that_saw_labels(tally)
    clean = np.flatnonzero(~has_seen)
    estimates = method(replace(problem, tally=tally.of_judges(clean)) if has_seen.any() else problem)
    if has_seen.any():
        confusion = np.full((len(estimates.confusion), len(has_seen), *estimates.confusion.shape[2:]), np.nan)
        confusion[:, clean] = estimates.confusion
        estimates = replace(estimates, confusion=confusion, expected_votes=None, by_level=None, cuts=None)
    if not np.isfinite(estimates.confusion[:, clean]).all():
        return estimates
    pairs = [(judge, _most_alike(tally, judge, clean)) for judge in np.flatnonzero(has_seen).tolist()]
    if not pairs and len(clean) > 1 and tally.has_gold_from(DIFFER).sum() >= FEWEST_DIFFERING:
        pairs = [_judges_that_differ(tally)]
    for judge, reference in pairs:
        estimates = _measured_against(estimates, tally, judge, reference, problem.rng)
    return _with_quoted_as_unknown(estimates, tally, problem.rng)


def chance_of_differing(tally: Tally, first: int, second: int) -> np.ndarray:
    """For each item, that one verdict of each judge would. It is 0 where either gave none."""
    votes = tally.of_judges(np.array([first, second])).shares()
    return (votes.sum(axis=2).prod(axis=1) - (votes[:, 0] * votes[:, 1]).sum(axis=1)).clip(0).round(9)


def _most_alike(tally: Tally, judge: int, others: np.ndarray) -> int:
    votes = tally.shares()
    return int(others[np.einsum("ik,ijk->j", votes[:, judge], votes[:, others]).argmax()])


def _judges_that_differ(tally: Tally) -> tuple[int, int]:
    """The two for which those labels were drawn. The one with more verdicts comes last, as the reference."""
    votes = tally.shares(tally.counts[tally.has_gold_from(DIFFER)])
    answered = votes.sum(axis=2)
    differing = answered.T @ answered - np.einsum("ijk,ilk->jl", votes, votes)
    np.fill_diagonal(differing, -1)
    first, second = sorted(
        np.unravel_index(differing.argmax(), differing.shape), key=lambda judge: tally.n[:, judge].sum()
    )
    return int(first), int(second)


def _measured_against(
    estimates: Estimates, tally: Tally, judge: int, reference: int, rng: np.random.Generator
) -> Estimates:
    votes = tally.of_judges(np.array([reference, judge])).shares() * ~tally.seen[:, judge, None, None]
    draws, classes = estimates.shares.shape
    cells = np.einsum("i,il,ik->lk", tally.weight, votes[:, 0], votes[:, 1])  # the reference's verdict x the judge's
    cell_shares = normalised(rng.standard_gamma(cells.ravel() + 0.1, (draws, classes**2))).reshape(-1, classes, classes)

    is_differing = tally.has_gold_from(DIFFER)
    rows = np.flatnonzero((tally.anchors >= 0) | is_differing)
    worth = np.where(is_differing, 1 / chance_of_differing(tally, reference, judge).clip(0.05), 1)[rows]
    truth = np.eye(classes)
    labels = np.einsum("i,il,ik,iy->lky", worth, votes[rows, 0], votes[rows, 1], truth[tally.known[rows]])
    imagined = np.where(truth[:, None] + truth[None] > 0, EITHER_IS_RIGHT, NEITHER_IS)
    who_is_right = normalised(rng.standard_gamma(labels + imagined, (draws, *labels.shape)) + 1e-12)

    moved = (cell_shares * (1 - truth))[..., None] * who_is_right  # draws x from x to x true class
    gained, lost = moved.sum(axis=1).transpose(0, 2, 1), moved.sum(axis=2).transpose(0, 2, 1)
    kept = estimates.shares[..., None] * estimates.confusion[:, reference] - lost
    confusion = estimates.confusion.copy()
    confusion[:, judge] = normalised(kept.clip(0) + gained + 1e-9)
    estimates = replace(estimates, confusion=confusion)
    possible = np.flatnonzero((kept >= 0).all(axis=(1, 2)))  # no more mistakes are mended than were made
    return estimates.of_draws(np.resize(possible, draws)) if len(possible) > FEWEST_POSSIBLE * draws else estimates


def _with_quoted_as_unknown(estimates: Estimates, tally: Tally, rng: np.random.Generator) -> Estimates:
    """Items are quoted for having been missed. So they stand for a share of their class with any verdict."""
    quoted = tally.known[tally.has_gold_from(QUOTED)]
    if not len(quoted):
        return estimates
    classes = len(tally.kind.classes)
    left_out, counted = (
        np.bincount(labels, minlength=classes) for labels in (quoted, tally.anchors[tally.anchors >= 0])
    )
    share = (left_out / (left_out + counted).clip(1))[:, None]
    anything = rng.dirichlet(np.ones(classes), (len(estimates.confusion), 1, classes))
    return replace(estimates, confusion=(1 - share) * estimates.confusion + share * anything)
