"""Rates by counting: once each item has class probabilities, a Bayesian bootstrap over items gives the rest."""

from collections.abc import Callable, Sequence

import numpy as np

from llm_judge_lsm.basics.progress import progress_bar
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.methods.common.bootstrap import Noise, bootstrap, pooled
from llm_judge_lsm.methods.common.draws import Labels, normalised, share_in_sample
from llm_judge_lsm.methods.common.patterns import Patterns, blocks, joined
from llm_judge_lsm.methods.common.problem import Problem

from .gold import Gold, Rectifier
from .regression import Regression

Probabilities = Callable[[slice], np.ndarray]  # a block of draws to classes x draws x patterns
Counter = Callable[[np.ndarray], dict[str, np.ndarray]]  # the mass of each of those to draws of further estimates

LUCK = 0.3  # the share of the unlabelled items' luck that the model's own doubt does not already cover
HANDFUL = (15, 30)  # items of the rarest class: with so few, all of the luck counts, and from so many, that share
IMAGINED_ITEMS = 0.5  # of each class, spread over the verdicts, so that no errors seen is not none possible


def read_off(
    method: str,
    problem: Problem,
    patterns: Patterns,
    probabilities: Probabilities,
    draws: int,
    gold: Gold | None = None,
    counters: Sequence[Counter] = (),
) -> Estimates:
    """The items of one pattern must agree in their counts, their gold and their row of the design."""
    tally, design, rng, gold = problem.tally, problem.design, problem.rng, gold or Gold(problem.tally, patterns)
    votes = tally.shares(tally.counts[patterns.example]).astype(np.float32)
    classes, unknown = votes.shape[2], patterns.total(gold.sure < 0).astype(np.float32)
    if len(design.terms) > 1 and tally.coding.scale != "nominal":
        counters = [*counters, Regression(design, patterns, tally.coding)]
    items, rows = patterns.size.astype(np.float32), np.flatnonzero(gold.labelled)
    unlabelled, members = items * ~gold.labelled, design.members[patterns.example].astype(np.float32)
    weights, rectify = bootstrap(tally, patterns, rng), Rectifier(gold, problem.gold_design == "by-verdict")
    normal = pooled(rng.standard_normal, len(patterns), rng)
    labels, parts = Labels(tally, patterns, sure=gold.sure), []
    with progress_bar("Labelling", draws) as bar:
        for block in blocks(draws, classes * len(patterns)):
            p = probabilities(block).astype(np.float32, copy=False)
            weight, truth = weights(p.shape[1]), gold.truth(p[..., rows], block)
            lucky = np.interp((p @ items).min(axis=0), HANDFUL, (1, LUCK)).astype(np.float32)
            mass = p * weight + _luck(p, lucky[:, None] * unlabelled, normal)
            mass[..., rows] += rectify(truth - p[..., rows], weight[:, rows])
            given_labels = p.copy()
            given_labels[..., rows] = truth
            labels.add(p, given_labels)
            part = {
                "confusion": counted(mass, votes),
                "shares": mass.sum(axis=2).T,
                "sample_shares": share_in_sample(given_labels, unknown, gold.sure, rng),
            }
            if design.groups:
                part["group_shares"] = (mass @ members).transpose(1, 2, 0)
            parts.append(part | {name: own for count in counters for name, own in count(mass).items()})
            bar.update(p.shape[1])
    found = joined(parts)
    for name in sorted({"confusion", "shares", "group_shares"} & set(found)):
        size = found[name].shape
        imagined = rng.standard_gamma(IMAGINED_ITEMS / classes, (draws, 1, *size[2:]) if len(size) == 4 else size)
        found[name] = normalised(found[name].clip(0) + imagined + 1e-12)
    return Estimates(method, labels.p, held_out=labels.held_out, **found)


def counted(mass: np.ndarray, votes: np.ndarray) -> np.ndarray:
    """Draws x judges x class x verdict, from masses (classes x draws x rows) and votes (rows x judges x verdict)."""
    totals = mass.reshape(-1, len(votes)) @ votes.reshape(len(votes), -1)
    return totals.reshape(*mass.shape[:2], *votes.shape[1:]).transpose(1, 2, 0, 3)


def _luck(p: np.ndarray, items: np.ndarray, normal: Noise) -> np.ndarray:
    """How far the true labels of so many items may fall from their expectation.

    Without it, two similar judges would be told apart more surely with no labels than with all of them.
    """
    if len(p) == 2:
        moved = np.sqrt(p[0] * p[1] * items) * normal(p.shape[1])
        return np.stack([-moved, moved])
    free = np.sqrt(p * items) * normal(len(p) * p.shape[1]).reshape(p.shape)
    return free - p * free.sum(axis=0)
