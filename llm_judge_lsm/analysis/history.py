"""A series of runs: each one's rate, and what happened between them."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import astuple, dataclass
from datetime import datetime
from enum import StrEnum

import numpy as np
import pandas as pd

from llm_judge_lsm.core.findings import Finding
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.matched import Matched
from llm_judge_lsm.core.setups import judge_changes
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import text_digests
from llm_judge_lsm.models.alarms import Sums, Watch
from llm_judge_lsm.models.calibrated import shares_under
from llm_judge_lsm.models.draws import normalised
from llm_judge_lsm.models.unknown import Widening, never_judged, without_verdicts

from .change import Difference, shift_on_the_same_outputs
from .claims import MAX_MISSING
from .intervals import Interval, interval, normal_margin
from .rates import true_draws
from .raw import raw_interval

DRAWS = 1000
SURE_BY_LABELS = 0.985  # the chance of a fall from which fresh labels raise an alarm
LEAST_SKILL = 0.2  # the share of a true change that a judge is taken to show, at the least
ROLLING_RUNS = 7


class What(StrEnum):
    FELL = "fell"
    ROSE = "rose"
    FELL_UNSEEN = "fell, by the labels"
    LOST = "verdicts are missing"
    NEW_JUDGE = "the judge changed"


@dataclass(frozen=True)
class Event:
    what: What
    run: int  # at which it was seen
    since: int  # the first run that it holds for
    size: Interval | None = None  # of the step in the rate, or the share that is missing
    corrected: bool = False
    detail: str = ""  # what changed about the judge, where the logs say
    may_be_the_systems: bool = False  # that setting


@dataclass(frozen=True, eq=False)
class Timeline:
    """All that is known of a series, on one criterion."""

    runs: Mapping[str, Evidence]  # in order
    times: Sequence[datetime | None]
    rates: Sequence[Interval | None]  # the true ones, where the judge's errors are known
    raw: Sequence[Interval]
    events: Sequence[Event]
    steps: Mapping[Event, Difference]  # for a fall, from the run before it to the one that showed it
    findings: Sequence[Finding]
    level: float
    fit_of_the_latest: Callable[[], Fit]
    all_names: Sequence[str]  # with those of the runs that have no verdict at all

    @property
    def names(self) -> list[str]:
        return list(self.runs)

    @property
    def silent(self) -> list[str]:
        return [name for name in self.all_names if name not in self.runs]

    @property
    def latest(self) -> Evidence:
        return self.runs[self.names[-1]]

    @property
    def knows_the_good_way(self) -> bool:
        return all(finding.code != "fault_is_positive" for finding in self.findings)

    def is_an_alarm(self, event: Event) -> bool:
        return event.what is not What.NEW_JUDGE and (event.what is not What.ROSE or not self.knows_the_good_way)

    @property
    def last_labelled(self) -> int | None:
        return max((place for place, run in enumerate(self.runs.values()) if run.tally.labelled), default=None)

    @property
    def table(self) -> pd.DataFrame:
        figures = [astuple(true or raw) for true, raw in zip(self.rates, self.raw, strict=True)]
        table = pd.DataFrame(figures, pd.Index(self.names, name="run"), ["value", "low", "high"])
        places = np.arange(len(table))
        table = table.assign(
            raw=[raw.value for raw in self.raw],
            alarm=np.isin(places, [event.run for event in self.events if self.is_an_alarm(event)]),
            judge_changed=np.isin(places, [event.run for event in self.events if event.what is What.NEW_JUDGE]),
            corrected=[true is not None for true in self.rates],
            items=[len(run.tally.items) for run in self.runs.values()],
            labels=[run.tally.labelled for run in self.runs.values()],
            time=pd.to_datetime(pd.Series(self.times, table.index, object)),
        )
        if not self.silent:
            return table
        nothing = {"alarm": True, "judge_changed": False, "corrected": False, "items": 0, "labels": 0}
        return pd.concat([table, pd.DataFrame(nothing, self.silent)]).reindex(pd.Index(self.all_names, name="run"))


# What the verdicts show


def events_by_verdicts(tallies: Sequence[Tally], matches: Iterator[Matched | None], level: float) -> Iterator[Event]:
    """`matches` has each run matched to the one before it, where they share cases, and None for the first."""
    watch, earlier, was_lost = Watch(), np.empty(0), False
    for run, (tally, matched) in enumerate(zip(tallies, matches, strict=True)):
        values = np.where(tally.answered, tally.votes @ tally.kind.points, np.nan)
        if run and (event := _new_judge(run, tallies[run - 1], tally, matched)):
            yield event
            watch = Watch()
        elif matched is not None:
            # An output that did not change keeps its earlier verdict, so that the judge's noise on it adds nothing.
            kept = ~matched.changed & np.isfinite(earlier[matched.old])
            values[matched.new[kept]] = earlier[matched.old[kept]]
        earlier = values

        lost = 1 - (1 - never_judged(tally).share(tally.weight)) * np.average(np.isfinite(values), weights=tally.weight)
        if lost > MAX_MISSING and not was_lost:
            yield Event(What.LOST, run, run, Interval(lost, lost, lost))
        was_lost = lost > MAX_MISSING
        if step := watch.step_at(_sums(tally, values)):
            margin = normal_margin(level) * abs(step.size / step.z)
            size = Interval(step.size, step.size - margin, step.size + margin)
            yield Event(What.FELL if step.size < 0 else What.ROSE, run, run + 1 - step.runs, size)


def _new_judge(run: int, before: Tally, now: Tally, matched: Matched | None) -> Event | None:
    if differences := judge_changes(before, now):
        may_be_the_systems = not judge_changes(before, now, only_if_claimed=True)
        return Event(What.NEW_JUDGE, run, run, detail="; ".join(differences), may_be_the_systems=may_be_the_systems)
    if matched is not None and shift_on_the_same_outputs(matched):
        return Event(What.NEW_JUDGE, run, run)
    return None


def _sums(tally: Tally, values: np.ndarray) -> Sums:
    """A cluster goes by the lowest digest of its cases' names."""
    case = tally.items["case"].astype(object) if "case" in tally.items else pd.Series(None, tally.items.index, object)
    digests = np.where(case.isna(), text_digests(tally.items.index.to_series()), text_digests(case))
    cluster = tally.clusters.of_item
    names = np.full(cluster.max() + 1, np.iinfo(np.uint64).max, np.uint64)
    np.minimum.at(names, cluster, digests)
    weight = tally.weight / tally.weight.mean() * np.isfinite(values)
    return Sums(names, np.bincount(cluster, weight * np.nan_to_num(values)), np.bincount(cluster, weight))


def rolling_baseline(events: Sequence[Event], runs: int) -> range:
    """The last few runs. It goes back past a fall, which must not become the standard at once, but not past a rise."""
    starts = [event.since for event in events if event.what in (What.ROSE, What.NEW_JUDGE)]
    return range(max(0, runs - ROLLING_RUNS, *starts), runs)


# What labels add


def carried_rate(tally: Tally, errors: Fit, seed: int) -> np.ndarray | None:
    """Draws of a run's true rate, under the error rates of another run's fit. None if that knows none of its judges."""
    known = errors.tally.judges.index.get_indexer(tally.judges.index)
    if (known < 0).all() or not errors.kind.agrees_with(tally.kind):
        return None
    rng = np.random.default_rng(seed)
    confusion = errors.estimates.confusion[:DRAWS, known[known >= 0]].astype(float)
    verdicts = normalised(np.einsum("i,ijk->jk", tally.weight, tally.shares())[known >= 0] + 1e-9)
    sizes = np.bincount(tally.clusters.of_item, tally.weight * tally.answered)
    shares = shares_under(confusion, verdicts, sizes.sum() ** 2 / (sizes @ sizes), rng)
    usual = np.broadcast_to(shares.mean(axis=0), tally.votes.shape)
    return Widening(tally, [without_verdicts(tally), never_judged(tally)], usual, rng).of_outcome(
        shares @ tally.kind.points
    )


def corrected(event: Event, errors: Fit, level: float) -> Event:
    """A judge shows only a part of any true change."""
    assert event.size
    points = errors.kind.points
    shown = errors.estimates.confusion.mean(axis=1) @ points
    skill = (shown @ (points - points.mean()) / (points.var() * len(points))).clip(LEAST_SKILL, 1)
    if np.median(skill) == LEAST_SKILL:
        return event
    spread = (event.size.high - event.size.value) / normal_margin(level)
    draws = np.random.default_rng(0).normal(event.size.value, spread, len(skill)) / skill
    return Event(event.what, event.run, event.since, interval(draws.clip(-np.ptp(points), np.ptp(points)), level), True)


def fall_by_labels(run: int, fit: Fit, since: int, earlier: np.ndarray) -> Event | None:
    """`earlier` has draws of the rate in the run before. `since` is the first run after the last labels."""
    now = true_draws(fit)
    change = now - np.resize(np.random.default_rng(0).permutation(earlier), len(now))
    if (change < 0).mean() < SURE_BY_LABELS:
        return None
    return Event(What.FELL_UNSEEN, run, since, interval(change, fit.level), corrected=True)


def raw_rates(runs: Mapping[str, Evidence], level: float) -> list[Interval]:
    return [raw_interval(run.tally, level) for run in runs.values()]
