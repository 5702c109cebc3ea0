"""Rates by counting: once each item has class probabilities, a Bayesian bootstrap over items gives the rest."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.progress import progress_bar
from llm_judge_lsm.core.tally import Tally

from .counters import DesignCounter
from .draws import Labels, ShareInSample, normalised
from .patterns import Noise, Patterns, blocks, bootstrap, concatenate_blocks, pooled, unit_of_clusters
from .problem import Problem, Raters

Probabilities = Callable[[slice], np.ndarray]  # a block of draws to classes x draws x patterns
Counter = Callable[[np.ndarray], dict[str, np.ndarray]]  # the mass of each of those to draws of further estimates

LUCK = 0.3  # the share of the unlabelled items' luck that the model's own doubt does not already cover
HANDFUL = (15, 30)  # items of the rarest class: with so few, all of the luck counts, and from so many, that share
IMAGINED_ITEMS = 0.5  # of each class, spread over the verdicts, so that no errors seen is not none possible


class Gold:
    """Labels that are taken as true."""

    least_luck = LUCK

    def __init__(self, tally: Tally, patterns: Patterns) -> None:
        self.tally, self.patterns = tally, patterns
        self.labelled = tally.anchors[patterns.example] >= 0
        self.sure = tally.known  # each item's class where there is no doubt of it, else -1

    def truth(self, p: np.ndarray, block: slice) -> np.ndarray:
        """Class probabilities of the labelled patterns given their labels. `p` has those given the votes alone."""
        return self._labels

    @cached_property
    def _labels(self) -> np.ndarray:
        classes = np.eye(len(self.tally.kind.classes))
        return classes[self.tally.anchors[self.patterns.example[self.labelled]]].T[:, None]


class FallibleGold(Gold):
    """Labels of people who err. `confusions` is draws x raters x true class x label."""

    least_luck = 1.0  # with less, the intervals of real judges' errors cover too seldom

    def __init__(self, tally: Tally, patterns: Patterns, raters: Raters, confusions: np.ndarray) -> None:
        super().__init__(tally, patterns)
        labels = raters.of_item[patterns.example]
        self.labelled = labels > 0
        self.sure = np.where(raters.of_item > 0, -1, tally.known)
        self.counts = raters.counts[labels[self.labelled]].reshape(self.labelled.sum(), -1)
        self.log_chances = np.log(confusions).transpose(2, 0, 1, 3).reshape(-1, len(confusions), self.counts.shape[1])

    def truth(self, p: np.ndarray, block: slice) -> np.ndarray:
        fit = self.log_chances[:, block] @ self.counts.T
        joint = p * np.exp(fit - fit.max(axis=0))
        return joint / joint.sum(axis=0)


class Rectifier:
    """Moves the gold items' mass from the model's guess to their label, fully once every item has gold.

    With few labels the model has already used them well, and this would only add noise. So the mean correction is
    scaled by `shift`, and its bootstrap by `spread`, which makes up for the variance that the model then loses.
    """

    def __init__(self, gold: Gold, by_verdict: bool) -> None:
        patterns, rows = gold.patterns, gold.labelled
        stratum = gold.tally.stratum[patterns.example] if by_verdict else np.zeros(len(patterns), int)
        labelled, items = np.bincount(stratum, patterns.size * rows), np.bincount(stratum, patterns.size)
        share = (labelled / np.maximum(items, 1))[stratum[rows]]
        self.size = patterns.total(gold.tally.weight)[rows]
        self.shift = share**2
        self.spread = share * np.sqrt(2 - share**2)
        self.reach = float(self.spread @ patterns.size[rows] / patterns.size.sum())  # 1 once every item has gold

    def __call__(self, residual: np.ndarray, weight: np.ndarray) -> np.ndarray:
        """`residual` and `weight` cover the labelled patterns only."""
        return residual * (self.shift * self.size + self.spread * (weight - self.size))


class ClusterSwing:
    """A cluster with good verdicts is truly better still than each of its items' verdicts says, and a bad one worse.

    So a bootstrap of the items' probabilities swings too little. The labels show by how much, and this adds the rest.
    """

    def __init__(self, problem: Problem, gold: Gold, p: np.ndarray, already_counted: float) -> None:
        """`p` is the first block of draws. `already_counted` is the share of the swing that the rectifier gives."""
        tally, patterns, guess = problem.tally, gold.patterns, p.mean(axis=1)
        sides = problem.systems.sides[patterns.example] if problem.systems else np.zeros(len(patterns))
        self.systems = systems = Patterns.of(sides)
        self.size = patterns.total(tally.weight)
        usual = systems.totals(guess * self.size) / systems.total(self.size).clip(1e-12)
        self.excess = guess - usual[:, systems.of_row]
        doubt = self.size * (1 - (guess**2).sum(axis=0)).clip(0)
        self.share_of_doubt = doubt / systems.total(doubt).clip(1e-12)[systems.of_row]

        residual = -guess
        residual[:, gold.labelled] += gold.truth(p[..., gold.labelled], slice(p.shape[1])).mean(axis=1)
        self.stretch = self._stretch(gold, residual[:, patterns.of_row], 1 - already_counted)

    def _stretch(self, gold: Gold, residual: np.ndarray, share_left: float) -> float:
        """From the covariance of a labelled item's residual with the excess of the others in its cluster."""
        tally, of_row = gold.tally, gold.patterns.of_row
        clusters = Patterns.of(tally.clusters_within_systems)
        of_item = self.excess[:, of_row] * tally.weight
        of_cluster = clusters.totals(of_item)
        products = (residual * (of_cluster[:, clusters.of_row] - of_item)).sum(axis=0)
        covariance = max(tally.weight.sum() * products[gold.labelled[of_row]].mean(), 0)
        return float(np.sqrt(1 + 2 * share_left * covariance / max((of_cluster**2).sum(), 1e-12)) - 1)

    def __call__(self, weight: np.ndarray) -> np.ndarray:
        """The mass that moves between the classes under these draws of the weights, where the truth is in doubt."""
        swings = np.array([self.systems.totals(excess * (weight - self.size)) for excess in self.excess])
        return self.stretch * swings[..., self.systems.of_row] * self.share_of_doubt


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
    tally, design, rng = problem.tally, problem.design, problem.rng
    gold = gold or Gold(tally, patterns)
    if len(design.terms) > 1 and (tally.kind.binary or tally.kind.rated):
        counters = [*counters, DesignCounter(design, patterns, tally.kind)]
    classes, rows = len(tally.kind.classes), np.flatnonzero(gold.labelled)
    votes = tally.shares(tally.counts[patterns.example]).astype(np.float32)
    members = design.members[patterns.example].astype(np.float32)
    items = patterns.total(tally.weight**2).astype(np.float32)  # as luck sees them
    among_these = ShareInSample(tally, patterns, gold.sure)

    weights = bootstrap(tally, patterns, rng)
    normal = pooled(rng.standard_normal, len(patterns), rng)
    rectify = Rectifier(gold, problem.gold_design == "by-verdict")
    swing = None
    if unit_of_clusters(tally) > 1 and len(rows):
        swing = ClusterSwing(problem, gold, probabilities(next(blocks(draws, classes * len(patterns)))), rectify.reach)
    labels = Labels(tally, patterns, sure=gold.sure)
    parts = []
    with progress_bar("Labelling", draws) as bar:
        for block in blocks(draws, classes * len(patterns)):
            p = probabilities(block).astype(np.float32, copy=False)
            weight = weights(p.shape[1])
            truth = gold.truth(p[..., rows], block)
            given_labels = p.copy()
            given_labels[..., rows] = truth
            share_of_luck = np.interp((p @ items).min(axis=0), HANDFUL, (1, gold.least_luck)).astype(np.float32)
            mass = p * weight + _luck(given_labels, share_of_luck[:, None] * items, normal)
            mass[..., rows] += rectify(truth - p[..., rows], weight[:, rows])
            if swing:
                mass += swing(weight)
            labels.add(p, given_labels)
            part = {
                "confusion": counted(mass, votes),
                "shares": mass.sum(axis=2).T,
                "sample_shares": among_these(given_labels, rng),
            }
            if design.groups:
                part["group_shares"] = (mass @ members).transpose(1, 2, 0)
            for counter in counters:
                part |= counter(mass)
            parts.append(part)
            bar.update(p.shape[1])
    figures = concatenate_blocks(parts)
    for name in sorted({"confusion", "shares", "group_shares"} & set(figures)):
        shape = (draws, 1, classes, classes) if name == "confusion" else figures[name].shape  # the same for each judge
        imagined = unit_of_clusters(tally) * rng.standard_gamma(IMAGINED_ITEMS / classes, shape)
        figures[name] = normalised(figures[name].clip(0) + imagined + 1e-12)
    return Estimates(method, labels.p, held_out=labels.held_out, **figures)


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
