"""Items of which nothing is known are a known share of the whole with an unknown rate, and widen each figure by that.

A method takes every item to be like those that it has seen. This puts a wide prior in the place of that guess.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import OUTDATED, POOLED, Estimates
from llm_judge_lsm.core.schema import LOST
from llm_judge_lsm.core.tally import Tally

from .calibrated import shares_under
from .coverage import Coverage
from .draws import normalised
from .problem import Problem

AT_AN_END = 1 / 3  # imagined items of the worst class and of the best: such items often all fail, as crashes do
BETWEEN = 0.05  # and of each other rating


@dataclass(frozen=True, eq=False)
class Stratum:
    part: np.ndarray  # of each item
    has_own_labels: bool = False
    sample_size: int = 0  # from which its share was estimated; 0 if it was counted
    errors: np.ndarray | None = None  # draws of a calibration's confusion, where that speaks for it

    def share(self, weight: np.ndarray) -> float:
        return float(np.clip(weight @ self.part / max(weight.sum(), 1e-300), 0, 1))


def without_verdicts(tally: Tally) -> Stratum:
    return Stratum(1.0 * ~tally.answered, has_own_labels=True)


def never_judged(tally: Tally) -> Stratum:
    """Outputs that failed, which are not among the items."""
    return Stratum(tally.items.reindex(columns=[LOST])[LOST].fillna(0).to_numpy(float))


def rests_on_calibration(estimates: Estimates) -> bool:
    """Whether the items that no fresh label speaks for are left to a calibration, which those labels bear out."""
    codes = {finding.code for finding in estimates.findings}
    return POOLED in codes and OUTDATED not in codes


def without_labels(tally: Tally, coverage: Coverage) -> Stratum:
    return Stratum(coverage.unknown * tally.answered, sample_size=coverage.sample_size)


class Widening:
    def __init__(self, tally: Tally, strata: Sequence[Stratum], p: np.ndarray, rng: np.random.Generator) -> None:
        """`p` is each item's class probabilities, by the method whose draws are widened."""
        self.tally, self.p, self.rng = tally, p, rng
        self.strata = [stratum for stratum in strata if stratum.part.any()]
        points = tally.kind.points
        is_an_end = np.isin(points, (points.min(), points.max())) | (not tally.kind.has_mean)
        self.prior = np.where(is_an_end, AT_AN_END, BETWEEN)

    def of_shares(self, draws: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        """Draws x classes, of the items `among` which they are."""
        return normalised(self._widened(draws, np.eye(draws.shape[1]), among).clip(1e-12))

    def of_outcome(self, draws: np.ndarray, among: np.ndarray | bool = True) -> np.ndarray:
        points = self.tally.kind.points
        return self._widened(draws[:, None], points[:, None], among)[:, 0].clip(points.min(), points.max())

    def _widened(self, draws: np.ndarray, values: np.ndarray, among: np.ndarray | bool) -> np.ndarray:
        """`values` is classes x figures. The strata's rates move together, as they may for one cause."""
        weight = self.tally.weight * among
        strata = [stratum for stratum in self.strata if stratum.share(weight)]
        if not strata or not np.isfinite(draws).all():
            return draws
        mean, usual = draws.mean(axis=0), weight @ self.p @ values / weight.sum()
        shares = np.array([stratum.share(weight) for stratum in strata])
        guessed = [(weight * stratum.part) @ self.p @ values / (weight @ stratum.part) for stratum in strata]
        of_the_rest = mean - shares @ (np.array(guessed) - usual) / max(1 - shares.sum(), 0.01)
        of_the_rest = of_the_rest.clip(values.min(), values.max()) + draws - mean

        luck = self.rng.random((len(draws), len(self.prior)))
        rates = [self._rate(stratum, weight, luck) @ values for stratum in strata]
        drawn = np.array([self._share(s, share, len(draws)) for s, share in zip(strata, shares, strict=True)])
        drawn = (drawn / drawn.sum(axis=0).clip(1))[..., None]
        return (1 - drawn.sum(axis=0)) * of_the_rest + (drawn * np.array(rates)).sum(axis=0)

    def _rate(self, stratum: Stratum, weight: np.ndarray, luck: np.ndarray) -> np.ndarray:
        """Draws x classes."""
        if stratum.errors is None:
            return normalised(scipy.special.gammaincinv(self._counts(stratum, weight), luck) + 1e-300)
        mass = weight * stratum.part
        items = min(mass.sum(), stratum.share(self.tally.weight) * stratum.sample_size or np.inf)
        errors = stratum.errors[self.rng.integers(len(stratum.errors), size=len(luck))]
        return shares_under(errors, self._verdicts(mass), max(items, 1), self.rng)

    def _verdicts(self, mass: np.ndarray) -> np.ndarray:
        """Judges x verdict: their shares on items of these masses."""
        return normalised(np.einsum("i,ijk->jk", mass, self.tally.shares()) + 1e-9)

    def of_errors(self, confusion: np.ndarray, shares: np.ndarray, stratum: Stratum) -> np.ndarray:
        """Half of the draws give way to ones in which the stratum's verdicts say nothing of its truth."""
        weight = self.tally.weight
        share = stratum.share(weight)
        if not share or stratum.errors is not None or not np.isfinite(confusion).all():
            return confusion
        rate = self._rate(stratum, weight, self.rng.random(shares.shape))
        unknown = share * rate[:, None, :, None] * self._verdicts(weight * stratum.part)[:, None]
        mixed = normalised((1 - share) * shares[:, None, :, None] * confusion + unknown + 1e-12)
        return np.where(self.rng.random(len(mixed))[:, None, None, None] < 0.5, mixed, confusion)

    def _counts(self, stratum: Stratum, weight: np.ndarray) -> np.ndarray:
        anchors = self.tally.anchors
        rows = np.flatnonzero((weight * stratum.part > 0) & (anchors >= 0) & stratum.has_own_labels)
        if not len(rows):
            return self.prior
        worth = weight[rows] * weight[rows].sum() / (weight[rows] @ weight[rows])
        return self.prior + np.bincount(anchors[rows], worth, len(self.prior))

    def _share(self, stratum: Stratum, share: float, size: int) -> np.ndarray:
        if not stratum.sample_size or share == 1:
            return np.full(size, share)
        return self.rng.beta(share * stratum.sample_size, (1 - share) * stratum.sample_size, size)


def widened(estimates: Estimates, problem: Problem) -> Estimates:
    """The rates of the whole, of each group and system, and of errors, with the unknown strata allowed for."""
    tally, design, systems = problem.tally, problem.design, problem.systems
    unlabelled = without_labels(tally, problem.coverage) if estimates.uses_labels else Stratum(0 * tally.weight)
    if problem.calibration and rests_on_calibration(estimates):
        unlabelled = replace(unlabelled, errors=problem.calibration.confusion)
    strata = [without_verdicts(tally), never_judged(tally), unlabelled]
    p = estimates.p if np.isfinite(estimates.p).all() else tally.votes
    widening = Widening(tally, strata, p, problem.rng)
    if not widening.strata:
        return estimates
    figures = {name: widening.of_shares(getattr(estimates, name)) for name in ("shares", "sample_shares")}
    figures["confusion"] = widening.of_errors(estimates.confusion, estimates.shares, unlabelled)
    if (groups := estimates.group_shares) is not None:
        each = map(widening.of_shares, groups.transpose(1, 0, 2), design.members.T)
        figures["group_shares"] = np.stack(list(each), axis=1)
    if systems and estimates.systems is not None:
        if systems.paired:  # a pair's guess counts for one side and against the other
            widening = Widening(tally, strata, np.ones_like(p), widening.rng)
        takes_part = ((systems.sides == system).any(axis=1) for system in range(len(systems.names)))
        figures["systems"] = np.column_stack(list(map(widening.of_outcome, estimates.systems.T, takes_part)))
    if estimates.effect is not None:
        middle = np.full(len(estimates.effect), estimates.shares.mean(axis=0) @ tally.kind.points)
        control, treated = (widening.of_outcome(middle, design.treated == arm) for arm in (False, True))
        figures["effect"] = estimates.effect + treated - control
    return replace(estimates, **figures)  # type: ignore[arg-type]
