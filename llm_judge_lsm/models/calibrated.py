"""New verdicts under an earlier fit's error rates. The class shares may have changed; the judges must not have."""

from dataclasses import replace

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import CALIBRATED, Estimates
from llm_judge_lsm.core.findings import detail, note, warning
from llm_judge_lsm.core.schema import STANDS_FOR
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.errors import InputError

from .baselines import gold_alone
from .design import design_of
from .draws import normalised, with_gold
from .patterns import Patterns, blocks, bootstrap, unit_of_clusters
from .problem import Problem
from .read_off import IMAGINED_ITEMS
from .robust.blind import with_least_doubt

FALSE_ALARMS = 0.02

BY_LABEL = (
    "The gold was picked by its label, so the error rates are counted within each class, and the rate is the one "
    "under which they give the verdicts on all the items."
)

MOST_ITEMS = 4000
RIDGE = 0.02


def calibrated(old: Tally, fitted: Estimates, problem: Problem, origin: str | None = None) -> Estimates:
    """Every judge of the problem must be among the old ones. `origin` names a labelled fit that `old` stands in for."""
    estimates, sign = carried_over(old, fitted, problem)
    drift = (
        f"The new votes no longer fit the calibration: {sign}. The judges or the kind of item have changed, so do not "
        "rely on these figures. Label about 30 of the new items, and fit again."
    )
    earlier = origin or f"an earlier fit, on {len(old.items):,} items with {old.labelled:,} gold labels"
    basis = (
        f"The error rates are those of {earlier}. "
        "The intervals carry their uncertainty, and hold while the judges err as they did within each class."
    )
    if sign:
        estimates = estimates.saying(warning("drift", drift))
    if (
        not (old.labelled or origin)
        and old.kind.binary
        and not any(finding.code == "assumption" for finding in fitted.findings)
    ):
        text = "The calibration has no labels, so the figures rest on the votes alone."
        estimates = with_least_doubt(estimates).saying(note("no_gold", text))
    return estimates.saying(detail("method", basis))


def carried_over(old: Tally, fitted: Estimates, problem: Problem) -> tuple[Estimates, str | None]:
    """The estimates, and any sign that the old error rates do not hold."""
    tally, design, rng = problem.tally, problem.design, problem.rng
    judges = old.judges.index.get_indexer(tally.judges.index)
    old = old.of_judges(judges)
    confusion = fitted.confusion[:, judges].astype(float)
    members, systems = design.members, problem.systems
    if systems and not systems.paired:
        members = np.c_[members, systems.sides == np.arange(len(systems.names))]
    patterns = Patterns.of(tally.counts, members)
    groups = np.c_[np.ones(len(patterns)), members[patterns.example]]
    seen = _vote_shares(tally, patterns, groups, confusion, rng)
    mixtures = [_Mixture(confusion, of_group) for of_group in seen]
    shares, *by_group = (mixture.shares() for mixture in mixtures)
    by_group, by_system = by_group[: len(design.groups)], by_group[len(design.groups) :]

    labeller = Labeller(old, fitted.p, tally.usual_repeats, rng)
    shift = (shares.mean(axis=0) + 1e-3) / (labeller.truth.mean(axis=0) + 1e-3)
    p = normalised(labeller(tally.counts[patterns.example]) * shift)[patterns.of_row]
    estimates = Estimates(CALIBRATED, with_gold(p, tally.known), confusion, shares, _among_these(shares, len(p)))
    if by_group:
        estimates = replace(estimates, group_shares=np.stack(by_group, axis=1))
    if by_system:
        estimates = replace(estimates, systems=np.stack(by_system, axis=1) @ tally.kind.points)
    if design.arms:
        arms = [index for index, (column, _) in enumerate(design.groups) if column == design.groups[-1][0]]
        control, treated = arms if design.groups[arms[0]][1] == design.arms[0] else arms[::-1]
        estimates = replace(estimates, effect=(by_group[treated] - by_group[control]) @ tally.kind.points)
    if mixtures[0].misfit():
        return estimates, "no mix of the classes gives these judges' shares of each verdict"
    if tally.weights is None and _labels_contradict(tally, confusion, shares):
        return estimates, "their labels show more mistakes than it allows in all"
    changed = _noise_changed(tally, old, fitted.p)
    return estimates, "a judge's repeats differ more or less often than they did" if changed else None


def shares_under(confusion: np.ndarray, verdicts: np.ndarray, items: float, rng: np.random.Generator) -> np.ndarray:
    """Draws of the class shares of so many items, on which the judges gave these shares of each verdict."""
    seen = rng.standard_gamma(items * verdicts + IMAGINED_ITEMS, (len(confusion), *verdicts.shape))
    return _Mixture(confusion, normalised(seen)).shares()


def _labels_contradict(tally: Tally, confusion: np.ndarray, shares: np.ndarray) -> bool:
    """Whether the labels, however they were picked, show more mistakes of some kind than the whole should hold."""
    labelled = tally.known >= 0
    truth = np.eye(shares.shape[1])[tally.known[labelled]]
    found = np.einsum("ic,ijk->jck", truth, tally.shares(tally.counts[labelled]))
    most = len(labelled) * np.quantile(shares[:, None, :, None] * confusion, 1 - FALSE_ALARMS / 4, axis=0)
    return bool((found > most + 3 * np.sqrt(most + 1)).any())


def _vote_shares(
    tally: Tally, patterns: Patterns, groups: np.ndarray, confusion: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Groups x draws x judges x verdict, by the bootstrap."""
    votes = tally.shares(tally.counts[patterns.example])
    weights = bootstrap(tally, patterns, rng)
    flat = votes.reshape(len(votes), -1)
    draws, _, classes, _ = confusion.shape
    parts = ((weights(block.stop - block.start) * groups.T[:, None]) @ flat for block in blocks(draws, groups.size))
    totals = np.concatenate(list(parts), axis=1).reshape(groups.shape[1], draws, *votes.shape[1:])
    imagined = unit_of_clusters(tally) * rng.standard_gamma(IMAGINED_ITEMS / classes, (len(totals), draws, 1, classes))
    return normalised(totals + imagined + 1e-12)


class _Mixture:
    """Draw by draw, the class shares under which the old error rates give the new votes (weighted least squares)."""

    def __init__(self, confusion: np.ndarray, seen: np.ndarray) -> None:
        draws, _, classes, _ = confusion.shape
        rates = confusion[..., 1:].transpose(0, 2, 1, 3).reshape(draws, classes, -1)
        self.slopes = rates[:, 1:] - rates[:, :1]
        self.excess = seen[..., 1:].reshape(draws, -1) - rates[:, 0]
        self.whiten = np.eye(self.excess.shape[1])
        for _ in range(2):
            residual = self.excess - self._typical()[1:] @ self.slopes
            spread, axes = np.linalg.eigh(np.atleast_2d(np.cov(residual.T)))
            self.whiten = axes / np.sqrt(spread.clip(0) + 0.02 * spread.mean() + 1e-12)

    def shares(self) -> np.ndarray:
        return normalised(np.apply_along_axis(_within_bounds, 0, self._solved(self.slopes, self.excess)))

    def misfit(self) -> bool:
        left = (self.excess - self._typical()[1:] @ self.slopes).mean(axis=0) @ self.whiten
        freedom = max(1, len(left) - self.slopes.shape[1])
        return bool(left @ left > scipy.special.chdtri(freedom, FALSE_ALARMS))

    def _typical(self) -> np.ndarray:
        return normalised(self._solved(self.slopes.mean(axis=0)[None], self.excess.mean(axis=0)[None])[0].clip(0))

    def _solved(self, slopes: np.ndarray, excess: np.ndarray) -> np.ndarray:
        x, y = slopes @ self.whiten, excess @ self.whiten
        rest = np.linalg.solve(x @ x.transpose(0, 2, 1) + 1e-9 * np.eye(x.shape[1]), x @ y[..., None])[..., 0]
        return np.c_[1 - rest.sum(axis=1), rest]


def _within_bounds(draws: np.ndarray) -> np.ndarray:
    """Draws of a share, given that it lies between 0 and 1. Clipping would pile them on an end, as if sure."""
    if ((draws < 0) | (draws > 1)).mean() < 0.01:
        return draws.clip(1e-9, 1)
    low, centre, high = np.quantile(draws, [0.05, 0.5, 0.95])
    spread = max(high - low, 1e-6) / 3.29  # of a normal with the same 90% interval
    centre = np.clip(centre, -2 * spread, 1 + 2 * spread)
    grid = np.linspace(0, 1, 4001)
    reached = scipy.special.softmax(-(((grid - centre) / spread) ** 2) / 2).cumsum()
    return np.interp((draws.argsort().argsort() + 0.5) / len(draws), reached, grid).clip(1e-9)


def _among_these(shares: np.ndarray, items: int) -> np.ndarray:
    """The same draws, without the variance that comes from which items were drawn."""
    centre = np.median(shares, axis=0)
    drawn = (centre * (1 - centre)).sum() / items / max(shares.var(axis=0).sum(), 1e-12)
    return centre + (shares - centre) * np.sqrt(max(0.05, 1 - drawn))


def _noise_changed(new: Tally, old: Tally, p: np.ndarray) -> bool:
    """Whether a judge's noise lies outside what any mix of the classes gave before."""
    bar = scipy.special.ndtri(1 - FALSE_ALARMS / len(new.judges) / 2)
    for now, before in zip(new.noise().T, old.noise().T, strict=True):
        now, weight, before = now[~np.isnan(now)], p[~np.isnan(before)], before[~np.isnan(before)]
        if min(len(now), len(before)) >= 30:
            size = weight.sum(axis=0) + 1e-9
            by_class = before @ weight / size
            error = np.sqrt(max(now.var(), before.var()) * (1 / len(now) + 1 / size))
            margin = bar * error + 0.25 * by_class + 0.002  # which items are of a class is itself uncertain
            if not (by_class - margin).min() <= now.mean() <= (by_class + margin).max():
                return True
    return False


def by_label(problem: Problem) -> Estimates:
    """Gold that was picked by its label, as a balanced set is, shows the judges' errors and nothing of the rate."""
    tally = problem.tally
    if absent := [name for code, name in enumerate(tally.kind.classes) if code not in tally.anchors]:
        raise InputError(
            f"Gold that is picked by its label needs every class, and none is {listing(absent)}. Add some."
        )
    labelled = tally.take(np.flatnonzero(tally.anchors >= 0))
    labelled = replace(labelled, items=labelled.items.drop(columns=STANDS_FOR, errors="ignore"))
    counted = gold_alone(Problem(labelled, design_of(labelled.items), seed=problem.seed))
    estimates, sign = carried_over(labelled, counted, problem)
    findings = [detail("method", BY_LABEL)]
    if sign:
        text = f"The labelled items are not like the rest of their class: {sign}. Label a random sample instead."
        findings.append(warning("drift", text))
    if tally.labelled == len(tally.items):
        text = "Every item was picked by its label, so the rate is only that of this set. Pass it as `calibration=`."
        findings.append(warning("only_gold", text))
    return replace(estimates, method="by_label").saying(*findings)


class Labeller:
    """Labels from fewer verdicts than a fit had: its own labels, regressed on a random part of its verdicts."""

    def __init__(self, tally: Tally, p: np.ndarray, repeats: np.ndarray, rng: np.random.Generator) -> None:
        """`repeats` is how many of each judge's verdicts on an item are kept."""
        rows = np.resize(np.arange(0, len(p), 1 + len(p) // MOST_ITEMS), MOST_ITEMS)
        self.truth = p[rows]
        self.votes = _thinned(tally.counts[rows], repeats, rng)
        self.usual = normalised(self.votes.sum(axis=0) + 1e-9)
        features, classes = self._features(self.votes), p.shape[1]

        def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            log_p = scipy.special.log_softmax(features @ flat.reshape(-1, classes), axis=1)
            slope = features.T @ (np.exp(log_p) - self.truth)
            return RIDGE * flat @ flat / 2 - (self.truth * log_p).sum(), slope.ravel() + RIDGE * flat

        start, options = np.zeros(features.shape[1] * classes), {"maxiter": 60, "ftol": 1e-6}
        self.weights = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        return scipy.special.softmax(self._features(counts) @ self.weights.reshape(-1, counts.shape[2]), axis=1)

    def quality(self) -> np.ndarray:
        """The share of labels that it should get right, and the variance that it leaves in one."""
        p = self(self.votes)
        right = self.truth[np.arange(len(p)), p.argmax(axis=1)].mean()
        return np.array([right, (1 - 2 * (self.truth * p).sum(axis=1) + (p * p).sum(axis=1)).mean()])

    def _features(self, counts: np.ndarray) -> np.ndarray:
        n = counts.sum(axis=2, keepdims=True)
        voted = n > 0
        deviation = np.where(voted, counts / np.maximum(n, 1) - self.usual, 0)
        panel = deviation.sum(axis=1) / np.maximum(voted.sum(axis=1), 1)
        beyond = np.where(voted, deviation - panel[:, None], 0)
        return np.c_[np.ones(len(counts)), panel, panel**2, panel**3, beyond[..., 1:].reshape(len(counts), -1)]


def _thinned(counts: np.ndarray, repeats: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """The counts of so many verdicts, drawn from each cell without replacement."""
    later = counts.sum(axis=2)
    wanted = np.minimum(later, repeats)
    kept = []
    for of_class in counts.transpose(2, 0, 1):
        later = later - of_class
        kept.append(rng.hypergeometric(of_class, later, wanted))
        wanted = wanted - kept[-1]
    return np.stack(kept, axis=2)
