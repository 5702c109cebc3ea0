"""Rates by counting: once each item has class probabilities, a Bayesian bootstrap over items gives the rest."""

from collections.abc import Callable

import numpy as np

from llm_judge_lsm.basics.progress import progress_bar
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.tally import Tally

from .bootstrap import Noise, bootstrap, pooled
from .draws import Labels, normalised, share_in_sample
from .patterns import Patterns, blocks, joined
from .problem import Problem
from .regression import Regression

Probabilities = Callable[[slice], np.ndarray]  # a block of draws to classes x draws x patterns

LUCK = 0.3  # the share of the unlabelled items' luck that the model's own doubt does not already cover
HANDFUL = (15, 30)  # items of the rarest class: with so few, all of the luck counts, and from so many, that share
IMAGINED_ITEMS = 0.5  # of each class, spread over the verdicts, so that no errors seen is not none possible


def read_off(method: str, problem: Problem, patterns: Patterns, probabilities: Probabilities, draws: int) -> Estimates:
    """The items of one pattern must agree in their counts, their gold and their row of the design."""
    tally, design, rng = problem.tally, problem.design, problem.rng
    votes = tally.shares(tally.counts[patterns.example]).astype(np.float32)
    classes, unknown = votes.shape[2], patterns.total(tally.known < 0).astype(np.float32)
    regressed = len(design.terms) > 1 and tally.coding.scale != "nominal"
    regression = Regression(design, patterns, tally.coding) if regressed else None
    unlabelled = patterns.total(tally.anchors < 0).astype(np.float32)
    items = patterns.size.astype(np.float32)
    members = design.members[patterns.example].astype(np.float32)
    weights, rectify = bootstrap(tally, patterns, rng), _Rectifier(tally, patterns, problem.gold_design == "by-verdict")
    normal = pooled(rng.standard_normal, len(patterns), rng)
    labels, parts = Labels(tally, patterns), []
    with progress_bar("Labelling", draws) as bar:
        for block in blocks(draws, classes * len(patterns)):
            p = probabilities(block).astype(np.float32, copy=False)
            weight = weights(p.shape[1])
            lucky = np.interp((p @ items).min(axis=0), HANDFUL, (1, LUCK)).astype(np.float32)
            mass = p * weight + _luck(p, lucky[:, None] * unlabelled, normal)
            mass[..., rectify.rows] += rectify(p, weight)
            part = {
                "confusion": counted(mass, votes),
                "shares": mass.sum(axis=2).T,
                "sample_shares": share_in_sample(p, unknown, tally, rng),
            }
            if design.groups:
                part["group_shares"] = (mass @ members).transpose(1, 2, 0)
            parts.append(part | regression.fit(mass) if regression else part)
            labels.add(p)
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


class _Rectifier:
    """Moves the gold items' mass from the model's guess to their label, fully once every item has gold.

    With few labels the model has already used them well, and this would only add noise. The second weight gives the
    bootstrap of the residuals the variance that the first takes from the model.
    """

    def __init__(self, tally: Tally, patterns: Patterns, by_verdict: bool) -> None:
        gold = tally.anchors[patterns.example]
        self.rows = np.flatnonzero(gold >= 0)
        self.labels = np.eye(len(tally.coding.classes))[gold[self.rows]].T[:, None]
        self.size = patterns.size[self.rows]
        stratum = tally.stratum[patterns.example] if by_verdict else np.zeros(len(patterns), int)
        labelled, items = np.bincount(stratum, patterns.size * (gold >= 0)), np.bincount(stratum, patterns.size)
        share = (labelled / np.maximum(items, 1))[stratum[self.rows]]
        self.shift, self.spread = share**2, share * np.sqrt(2 - share**2)

    def __call__(self, p: np.ndarray, weight: np.ndarray) -> np.ndarray:
        amount = self.shift * self.size + self.spread * (weight[:, self.rows] - self.size)
        return (self.labels - p[..., self.rows]) * amount
