"""Which items the labels speak for: what each label weighs, and the share of the items for which there is none.

The labels fall into samples. A sheet's is all the items whose lots lie in its span, so one of those that has no label
is a gap, and stands for items that are new, changed or skipped.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.columns import factorized
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.lots import Draw, log_digest, lots_of, turns
from llm_judge_lsm.core.schema import DRAW, POSITION, QUOTED, STANDS_FOR, TUNE
from llm_judge_lsm.core.tally import Tally

NO_ROWS = np.empty(0, int)
UNKNOWN_SPREAD = 0.6  # of an unknown rate, against that of one label
LIKE_THE_REST = 2  # imagined items of each system's sample, with the share of gaps of all
SURELY_UNEVEN = 13  # a log likelihood ratio that random labels reach at some cut less than once in 5,000
SURELY_DRAWN = 6  # where a random sample should give some items more labels than this, none is no accident
FAR_HEAVIER = 5  # times
ENOUGH_BESIDE_A_BLOCK = 15  # labels


@dataclass(frozen=True, eq=False)
class Coverage:
    weights: np.ndarray  # of each item's label
    unknown: np.ndarray  # for each item, how much of it no label speaks for; only sums over many items mean anything
    gaps: dict[int, np.ndarray] = field(default_factory=dict)  # by seed, the rows that would make the sheets whole
    sample_size: int = 0  # from which the unknown share was estimated; 0 if it was counted
    unrecorded: int = 0  # labels with no record of the log that they were drawn from
    has_only_skips: bool = False  # every sheet was drawn from the log as it is


@dataclass(frozen=True, eq=False)
class Sample:
    """Items that stand for all of them. Those that have no label are its gaps."""

    rows: np.ndarray
    stands_for: np.ndarray  # with a mean of 1
    seed: int | None = None  # of the lots that drew it

    @classmethod
    def of(cls, rows: np.ndarray, weights: np.ndarray, seed: int | None = None) -> "Sample":
        return cls(rows, weights / max(weights.mean(), 1e-300), seed)


def coverage_of(tally: Tally, gold_design: str | None = None) -> Coverage:
    """Where the user gave a design, labels with no record are taken to follow it, wherever in the log they lie."""
    found = _FOUND.setdefault(tally, {})
    is_vouched_for = gold_design is not None and not tally.by_verdict.any()
    if is_vouched_for not in found:
        found[is_vouched_for] = _of_all_runs(tally, is_vouched_for)
    return found[is_vouched_for]


_FOUND = WeakKeyDictionary[Tally, dict[bool, Coverage]]()


def has_label(tally: Tally) -> np.ndarray:
    """Also where people disagree, so that there is no gold."""
    return (tally.anchors >= 0) | (tally.opinions > 0)


def _of_all_runs(tally: Tally, is_vouched_for: bool) -> Coverage:
    whole = Coverage(np.ones(len(tally.items)), np.zeros(len(tally.items)))
    if not tally.labelled:
        return whole
    draws = _draws(tally)
    parts, are_one_stream = _parts(tally, draws)
    for rows in parts:
        if not has_label(tally)[rows].any():
            whole.unknown[rows] = len(draws) > 0  # else nothing says that the labels were not meant for it too
            continue
        part = _Part(tally, rows, draws[draws.index.isin(rows)], is_vouched_for).coverage()
        scale = tally.weight[rows].sum() / has_label(tally)[rows].sum() if are_one_stream else 1
        whole.weights[rows], whole.unknown[rows] = scale * part.weights, part.unknown
        for seed, gaps in part.gaps.items():
            whole.gaps[seed] = np.r_[whole.gaps.get(seed, NO_ROWS), rows[gaps]]
        whole = replace(
            whole, sample_size=whole.sample_size + part.sample_size, unrecorded=whole.unrecorded + part.unrecorded
        )
    whole.unknown[_unlike_any_labelled(tally)] = 1
    logs = {log_digest(tally.fingerprints[rows]) for rows in parts} if len(draws) else set()
    return replace(whole, has_only_skips=bool(logs) and logs == set(draws["log"]))


def _unlike_any_labelled(tally: Tally) -> np.ndarray:
    """The items that only other judges graded than graded any with a label, and those far heavier than any of these."""
    labelled = has_label(tally)
    judged_otherwise = tally.answered & ~tally.n[:, tally.n[labelled].any(axis=0)].any(axis=1)
    is_no_accident = judged_otherwise.mean() * labelled.sum() > SURELY_DRAWN
    return (judged_otherwise & is_no_accident) | (tally.weight > FAR_HEAVIER * tally.weight[labelled].max())


def _draws(tally: Tally) -> pd.DataFrame:
    """A row for each item that has a sheet's mark, indexed by the item's row."""
    marks = tally.items.reindex(columns=[DRAW])[DRAW].reset_index(drop=True).dropna()
    draws = {row: draw for row, mark in marks.items() if (draw := Draw.of_mark(mark))}
    return pd.DataFrame(draws.values(), pd.Index(draws, dtype=int), Draw._fields).astype({"weight": float})


def _parts(tally: Tally, draws: pd.DataFrame) -> tuple[list[np.ndarray], bool]:
    """The rows of each run or system that has sheets of its own, and whether they are parts of one stream of items."""
    for column in tally.items.columns.intersection(["system", "run"]) if len(tally.joined_runs) == 1 else ():
        part = factorized(tally.items[column])[0] + 1
        by_sheet = draws.assign(part=part[draws.index], room=np.bincount(part)[part[draws.index]]).groupby("log")
        is_confined = (by_sheet["part"].nunique() == 1) & (by_sheet["items"].max() <= by_sheet["room"].max())
        if is_confined.all() and by_sheet["part"].first().nunique() > 1:
            return list(pd.Series(part).groupby(part).indices.values()), column == "run" and not tally.systems
    return tally.joined_runs, False


class _Part:
    """The items that one set of sheets was drawn from, as they are now."""

    def __init__(self, whole: Tally, rows: np.ndarray, draws: pd.DataFrame, is_vouched_for: bool) -> None:
        self.tally = whole if len(rows) == len(whole.items) else whole.take(rows)
        self.weight, self.labelled = whole.weight[rows], has_label(whole)[rows]
        self.draws = draws.set_axis(rows.searchsorted(draws.index))
        self.fingerprints = whole.fingerprints[rows] if len(draws) else np.empty(0, np.uint64)
        self.is_vouched_for = is_vouched_for
        self.is_for_tuning = self.tally.has_gold_from(TUNE)  # set aside, and so no gap
        self.system = factorized(self.tally.items.reindex(columns=["system"])["system"])[0] + 1

    def coverage(self) -> Coverage:
        size = len(self.weight)
        samples = list(self._of_sheets())
        is_recorded = np.zeros(size, bool)
        is_recorded[self.draws.index[self.draws["seed"].isin([sample.seed for sample in samples])]] = True
        plain = self.labelled & ~is_recorded
        density = np.ones(size) if self.is_vouched_for or not plain.any() else self._density(plain)
        if plain.any():
            samples.append(self._of_plain_labels(plain, is_recorded, density))

        weights, gap_mass, gaps = np.zeros(size), np.zeros(size), dict[int, np.ndarray]()
        has_gaps = any(not self.labelled[sample.rows].all() for sample in samples)
        for sample, trust in zip(samples, self._trust_in(samples), strict=True):
            is_gap = ~self.labelled[sample.rows]
            labels, mass = sample.rows[~is_gap], max(trust, 1e-3) * sample.stands_for[~is_gap]
            weights[labels] = mass + has_gaps * weights[labels]
            gap_mass[sample.rows[is_gap]] += trust * sample.stands_for[is_gap]
            if sample.seed is not None and trust and is_gap.any():
                gaps[sample.seed] = np.r_[gaps.get(sample.seed, NO_ROWS), sample.rows[is_gap]]

        unknown = self._spread(gap_mass, weights)
        if not is_recorded[self.labelled].any():
            unknown[density == 0] = 1
        sample_size = int(self.labelled.sum() + np.count_nonzero(gap_mass)) if gap_mass.any() else 0
        return Coverage(weights / weights[self.labelled].mean(), unknown, gaps, sample_size, int(plain.sum()))

    # The samples

    def _of_sheets(self) -> Iterator[Sample]:
        """One for each stretch of lots up to where a sheet ends, as a later sheet may have filled in the first."""
        for (seed, _), draws in self.draws.groupby(["seed", self.draws["weight"].isna()]):
            lots = lots_of(self.fingerprints, seed)
            labels = draws[self.labelled[draws.index]]
            if labels.empty or (lots[labels.index] == labels["lot"]).mean() < 0.5:
                continue  # the items' text or ids are read in another way now
            pull, draws = self._weights_of_drawing(draws)
            draws = draws.assign(turn=turns(draws["lot"].to_numpy(), draws["weight"].to_numpy()))
            spans = [span for _, sheet in draws.groupby(["log", "by_verdict"]) if (span := self._span(sheet))]
            turn = turns(lots, pull)
            ends = np.unique([end for _, end in spans])
            on_sheets = draws.index[self.labelled[draws.index] | (lots[draws.index] == draws["lot"])]
            turn[on_sheets] = draws["turn"][on_sheets].clip(upper=ends[-1])
            within_a_span = (draws["turn"][labels.index] <= ends[-1]).mean()  # the others have no gaps beside them
            pull[on_sheets] = draws["weight"][on_sheets]
            is_inside = np.any([(start <= turn) & (turn <= end) for start, end in spans], axis=0)
            is_inside[on_sheets] = True
            is_inside &= ~self.is_for_tuning
            inside = np.flatnonzero(is_inside)
            inside = inside[turn[inside].argsort()]
            inside = inside[~_in_a_long_run(~self.labelled[inside])]
            stands_for = self.weight[inside] / -np.expm1(-pull[inside] * ends[-1])
            stands_for[~self.labelled[inside]] /= within_a_span
            for stretch in pd.Series(inside).groupby(ends.searchsorted(turn[inside])).indices.values():
                yield Sample.of(inside[stretch], stands_for[stretch], seed)

    def _weights_of_drawing(self, draws: pd.DataFrame) -> tuple[np.ndarray, pd.DataFrame]:
        """The weight by which each item would be drawn today, and the draws with theirs in the same unit."""
        if draws["weight"].isna().all():
            return np.ones(len(self.weight)), draws.assign(weight=1.0)
        if STANDS_FOR not in self.tally.items:
            return np.full(len(self.weight), draws["weight"].min()), draws
        units = (self.weight[draws.index] / draws["weight"]).groupby(draws["log"]).transform("max")
        return self.weight.clip(1e-12), draws.assign(weight=(draws["weight"] * units).clip(1e-12))

    def _span(self, sheet: pd.DataFrame) -> tuple[float, float] | None:
        """The turns between which the sheet took every item. By verdict, it took some rare ones from further on."""
        labels = sheet[self.labelled[sheet.index]]
        if labels.empty:
            return None
        if not sheet["by_verdict"].any():
            return sheet["turn"].min(), sheet["turn"].max()
        verdict = self.tally.marked_shares[labels.index]
        return sheet["turn"].min(), labels["turn"].groupby(verdict, dropna=False).max().min()

    def _of_plain_labels(self, plain: np.ndarray, is_recorded: np.ndarray, density: np.ndarray) -> Sample:
        """Labels with no record of their log, and the rows beside them that were passed over."""
        has_a_row = self.tally.items.reindex(columns=[DRAW])[DRAW].notna().to_numpy()
        has_a_row = (has_a_row & ~self.is_for_tuning) | self.tally.has_gold_from(QUOTED)
        rows = np.flatnonzero(plain | (has_a_row & ~self.labelled & ~is_recorded & (density > 0)))
        return Sample.of(rows, self.weight[rows] / density[rows])

    def _density(self, labelled: np.ndarray) -> np.ndarray:
        """How thickly these labels lie around each item, where that plainly changes once over time, or by system."""
        density = np.ones(len(labelled))
        stratum = self.tally.stratum
        is_usual = (stratum == np.bincount(stratum).argmax()) | (not self.tally.by_verdict.any())  # so drawn alike
        places = _places_in_time(self.tally.items)
        for rows in pd.Series(self.system).groupby(self.system).indices.values():
            if not labelled[rows].any():
                density[rows] = labelled.mean() * len(rows) <= SURELY_DRAWN or self.tally.kind.paired
                continue
            orders = [rows[place[rows].argsort(kind="stable")] for place in places]
            evidence, cuts = zip(*(_likeliest_cut(labelled[order], is_usual[order]) for order in orders), strict=True)
            clearest = int(np.argmax(evidence))
            sides = np.split(orders[clearest], [cuts[clearest]])
            has_only_grown = not labelled[sides[1]].any() and evidence[clearest] > SURELY_DRAWN
            thin, thick = sorted(sides, key=lambda side: labelled[side].sum() / max(len(side), 1))
            # People label the first rows of a file for being at hand, and so those are taken as random.
            is_a_block = len(thick) and labelled[thick].mean() > 0.5 and labelled[thin].sum() < ENOUGH_BESIDE_A_BLOCK
            if (evidence[clearest] > SURELY_UNEVEN or has_only_grown) and not is_a_block:
                for side in sides:
                    density[side] = labelled[side].mean() / labelled[rows].mean()
        return density

    # Putting them together

    def _trust_in(self, samples: list[Sample]) -> np.ndarray:
        """How much each sample counts. One with many gaps gives way to a whole one, if that narrows the range."""
        size = np.array([len(sample.rows) for sample in samples])
        gaps = np.array([sample.stands_for @ ~self.labelled[sample.rows] for sample in samples])
        excess = gaps / size - (gaps / size).min()
        trusts = (1 - np.outer(np.r_[0, np.geomspace(1, 100, 30)], excess)).clip(0)
        variance = (trusts**2 @ (size - gaps) + (UNKNOWN_SPREAD * trusts @ gaps) ** 2) / (trusts @ size) ** 2
        return trusts[0 if variance[0] < 1.1 * variance.min() else variance.argmin()]

    def _spread(self, gap_mass: np.ndarray, label_mass: np.ndarray) -> np.ndarray:
        """The gaps' share of each system, laid on the items that have the gaps' verdicts."""
        share = gap_mass.sum() / (gap_mass.sum() + label_mass.sum())
        added = max(0, self._least_unknown() - share) / max(1 - share, 1e-9)
        if not share and not added:
            return np.zeros(len(self.weight))
        gaps, labels, items = (np.bincount(self.system, mass) for mass in (gap_mass, label_mass, self.weight))
        imagined = LIKE_THE_REST * label_mass.sum() / self.labelled.sum()
        of_system = (gaps + imagined * share) / (gaps + labels + imagined)
        cell = self.system * len(self.tally.kind.classes) + self.tally.stratum
        among_gaps = np.bincount(cell, gap_mass)[cell] / gaps[self.system].clip(1e-300)
        among_items = np.bincount(cell, self.weight)[cell] / items[self.system].clip(1e-300)
        like_the_gaps = np.where(gaps[self.system] > 0, among_gaps / among_items.clip(1e-300), 1)
        return of_system[self.system] * like_the_gaps + added * (1 - of_system[self.system])

    def _least_unknown(self) -> float:
        """What the sheets' own records show, unless one was drawn from this very log."""
        if self.draws.empty or (self.draws["log"] == log_digest(self.fingerprints)).any():
            return 0
        passed_over = pd.Series(~self.labelled[self.draws.index], self.draws.index).groupby(self.draws["log"]).mean()
        return max(1 - self.draws["items"].max() / len(self.weight), passed_over.min())


def _places_in_time(items: pd.DataFrame) -> list[np.ndarray]:
    """The orders in which the items may have come: of their ids, of the log's rows, and of any column of times."""
    names = [name for name in items.columns if name == POSITION or Heading(str(name)).is_a_time]
    columns = [items[name].astype(str) if items[name].dtype == object else items[name] for name in names[:3]]
    return [
        np.arange(len(items)),
        *(column.rank(method="first", na_option="bottom").to_numpy() for column in columns if column.nunique() > 1),
    ]


def _in_a_long_run(is_gap: np.ndarray) -> np.ndarray:
    """Gaps in a run far too long for those around it. That is a part of a sheet that nobody has come to yet."""
    run = np.cumsum(~is_gap)
    length = np.bincount(run, is_gap, 1)
    share_elsewhere = (is_gap.sum() - length + 1) / (len(is_gap) - length + 2)
    return is_gap & (len(length) * share_elsewhere**length < 1e-4)[run]


def _likeliest_cut(labelled: np.ndarray, counts: np.ndarray) -> tuple[float, int]:
    """Where the labels' share of the items that count changes, after its log likelihood ratio against no change."""

    def fit(labels: np.ndarray, items: np.ndarray) -> np.ndarray:
        return scipy.special.xlogy(labels, labels / items) + scipy.special.xlogy(items - labels, 1 - labels / items)

    places, items = np.flatnonzero(labelled[counts]), counts.sum()
    cuts = np.setdiff1d([places, places + 1], [0, items])
    if not len(cuts):
        return 0, 0
    before = places.searchsorted(cuts)
    gain = fit(before, cuts) + fit(len(places) - before, items - cuts) - fit(np.array(len(places)), items)
    return gain.max(), np.flatnonzero(counts)[cuts[gain.argmax()]]


def label_weights(tally: Tally, gold_design: str | None) -> np.ndarray | None:
    """What each item's label weighs in a regression on the votes; None if each weighs 1.

    The weights add up to the number of random, independent labels that these are worth.
    """
    labelled = has_label(tally)
    if not labelled.any():
        return None
    weights = coverage_of(tally, gold_design).weights * labelled
    is_uneven = np.ptp(weights[labelled]) > 1e-6 * weights.max()
    mixes_logs = tally.by_verdict.any() and _draws(tally)["log"].nunique() > 1
    if is_uneven or mixes_logs or tally.picked_by_other_verdicts:
        weights = weights * tally.weights_by_verdict
        weights *= weights.sum() / (weights @ weights)
    else:
        weights = 1.0 * labelled
    if (shared := _labels_worth_one(tally)) > 1.1:
        weights /= shared
    return None if np.array_equal(weights, labelled) else weights


def _labels_worth_one(tally: Tally) -> float:
    """How many labels are worth one, as the judges' mistakes go together within a cluster of one system's items."""
    rows = np.flatnonzero(tally.anchors >= 0)
    if not tally.clusters.ties or not len(rows):
        return 1
    labels = pd.DataFrame(np.eye(len(tally.kind.classes))[tally.anchors[rows]])
    residuals = labels - labels.groupby(tally.stratum[rows]).transform("mean")
    return design_effect(residuals.to_numpy(), tally.clusters_within_systems[rows])


def design_effect(residuals: np.ndarray, cluster: np.ndarray) -> float:
    """`residuals` is labels x figures."""
    cluster = pd.factorize(cluster)[0]
    pairs = np.bincount(cluster) @ (np.bincount(cluster) - 1)
    squares = (residuals**2).sum()
    products = (pd.DataFrame(residuals).groupby(cluster).sum() ** 2).to_numpy().sum() - squares
    imagined_pairs = 10  # with a correlation of one half
    seen = products / (squares / len(cluster)) if squares else pairs / 2
    correlation = np.clip((seen + imagined_pairs / 2) / (pairs + imagined_pairs), 0, 1)
    return float(1 + correlation * pairs / len(cluster))
