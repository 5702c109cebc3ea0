"""`track`: a series of runs, with an alarm where the product got worse."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis import history
from llm_judge_lsm.analysis.change import COPIED, Difference
from llm_judge_lsm.analysis.grounds import JUDGE_CHANGED, grounds_of, is_stopped
from llm_judge_lsm.analysis.history import ROLLING_RUNS, Event, Timeline, What
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.rates import true_draws
from llm_judge_lsm.analysis.sheets import interleaved, sample_sheet
from llm_judge_lsm.analysis.steps import WORTH_A_LOOK
from llm_judge_lsm.analysis.systems import has_rivals
from llm_judge_lsm.core.doubts import revised
from llm_judge_lsm.core.findings import UNSURE, Finding, Severity, warning, warnings_in
from llm_judge_lsm.core.fit import Evidence, Fit, why_unanswered
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.words import listing, percent, quote
from llm_judge_lsm.display.exports import timeline_values
from llm_judge_lsm.display.text.history import alarm_sentences, history_text, labels_in_python
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.carried import carried_by
from llm_judge_lsm.reading.files.paths import gold_sources
from llm_judge_lsm.reading.merging import on_one_scale, pooled
from llm_judge_lsm.reading.pairing import NoCommonCaseError, matched, with_cases_of
from llm_judge_lsm.reading.relabel import gold_by_output, with_more_gold
from llm_judge_lsm.reading.series import gold_by_run

from .entrance import handle
from .pipeline import fit_evidence
from .result import options_of
from .rivals import weighing_answers
from .runs import Runs
from .series import PASSED_OVER, Series, each_with_the_last
from .verbs import takes

FEWEST_LABELS = 10  # that still fit a run, for them to measure its new judge
STEPS_SHOWN = 5  # the latest falls, whose cases are looked up


@handle
class History:
    """What `track` found. Printing it gives a summary."""

    def __init__(self, timelines: Mapping[str, Timeline], latest: Any) -> None:
        self._timelines = timelines
        self._latest = latest  # that run's source

    @property
    def runs(self) -> pd.DataFrame:
        """A row for each run, in order: value, low, high, raw, alarm, judge_changed, corrected, items, labels, time.

        Where `corrected` is false, the figure is the raw one. With several criteria, they are the index's first level.
        """
        tables = {criterion: timeline.table for criterion, timeline in self._timelines.items()}
        return pd.concat(tables, names=["criterion"]) if len(tables) > 1 else next(iter(tables.values()))

    @property
    def alarms(self) -> list[str]:
        """A sentence for each."""
        several = len(self._timelines) > 1
        return [text for name, each in self._timelines.items() for text in alarm_sentences(each, name * several)]

    @property
    def warnings(self) -> list[str]:
        return warnings_in(finding for timeline in self._timelines.values() for finding in timeline.findings)

    def sample(self, n: int = 30, seed: int = 0) -> pd.DataFrame:
        """A sample of the latest run. Fill in its "gold" column, and add it to `gold=`, or save it among the runs."""
        return interleaved(
            sample_sheet(timeline.latest, n, seed, by_verdict=False).assign(run=timeline.names[-1])
            for timeline in self._timelines.values()
        )

    def to_dict(self) -> dict[str, Any]:
        values = [{"criterion": name or None, **timeline_values(each)} for name, each in self._timelines.items()]
        return {"alarms": self.alarms, "warnings": self.warnings} | ({"criteria": values} if values[1:] else values[0])

    def __repr__(self) -> str:
        return history_text(self._timelines, labels_in_python)

    def _repr_html_(self) -> str:
        from llm_judge_lsm.display.pages.change import history_page

        return history_page(self._timelines, labels_in_python).still_html


@takes(Options)
def track(runs: Any, **options: Any) -> History:
    """Follow the pass rate, mean score or win rate from run to run, on each criterion.

    runs: a folder, which is put in order by the time in its logs or else by name; or a list or a dict, in order.
    Sheets of labels in that folder count as `gold`, which may also be a dict by run.
    """
    found = _tracked(runs, options)
    timelines = found._timelines

    def rates_under(keywords: Mapping[str, Any]) -> list[float]:
        return _tracked(runs, keywords).runs["value"].tolist()

    findings = [finding for timeline in timelines.values() for finding in timeline.findings]
    revise = weighing_answers(findings, [runs], options, found.runs["value"].tolist(), rates_under, _latest_rate)
    timelines = {name: replace(each, findings=list(revised(each.findings, revise))) for name, each in timelines.items()}
    found = History(timelines, found._latest)
    for text in found.warnings:
        warn(text)
    return found


def _latest_rate(rates: list[float]) -> str:
    return f"{rates[-1]:.3g} in the latest run"


def _tracked(source: Any, keywords: Mapping[str, Any]) -> History:
    options = options_of(keywords)
    nights = Series.of(source, options)
    gold = [] if options.gold is False else [*gold_sources(options.gold), *nights.sheets]
    criteria = nights.by_criterion(replace(options, gold=False if options.gold is False else None))
    unanswered = [warning(PASSED_OVER, reason) for reason in why_unanswered(criteria)]
    timelines = {
        name: _timeline(nights, runs, gold, unanswered) for name, runs in criteria.items() if isinstance(runs, Runs)
    }
    return History(timelines, nights.sources[next(iter(timelines.values())).names[-1]])


def _timeline(nights: Series, runs: Runs, gold: list[Any], remarks: list[Finding]) -> Timeline:
    options = runs.options
    _require_one_figure(runs)
    sheets = gold_by_run(runs.evidence, gold, options.encoding)
    evidence = {name: with_more_gold(run, sheets.get(name), options) for name, run in runs.evidence.items()}
    tallies = [run.tally for run in evidence.values()]
    events = list(history.events_by_verdicts(tallies, each_with_the_last(tallies), options.level))

    truth = _Truth(evidence, [sheet for of_run in sheets.values() for sheet in of_run], runs)
    new_judges = {event.run: event for event in events if event.what is What.NEW_JUDGE}
    for start, stop in pairwise([0, *new_judges, len(tallies)]):
        truth.follow(range(start, stop), is_explained=start not in new_judges or bool(new_judges[start].detail))
    events = truth.added_to(events)

    falls = [event for event in events if event.what is What.FELL][-STEPS_SHOWN:]
    steps = {event: step for event in falls if (step := _step(evidence, event, options))}
    if any(step.labels_look_copied for step in steps.values()):
        remarks = [*remarks, warning("gold_copied", COPIED)]
    findings = [*nights.findings, *remarks, *truth.findings, *_on_the_runs(evidence)]
    return Timeline(
        runs=truth.runs,
        times=[nights.times[name] for name in evidence],
        rates=[None if draws is None else interval(draws, options.level) for draws in truth.draws],
        raw=history.raw_rates(evidence, options.level),
        events=events,
        steps=steps,
        all_names=nights.names[nights.names.index(next(iter(evidence))) if options.in_turn else 0 :],
        findings=list(dict.fromkeys(findings)),
        level=options.level,
        fit_of_the_latest=truth.fit_of_the_latest,
    )


class _Truth:
    """The true rates. A run with labels is fitted, and passes on what is known of the judge to those after it."""

    def __init__(self, evidence: Mapping[str, Evidence], sheets: list[Any], runs: Runs) -> None:
        self.runs = dict(evidence)
        self.draws: list[np.ndarray | None] = [None] * len(evidence)
        self.findings: list[Finding] = []
        self._names, self._sheets, self._saved, self._options = list(evidence), sheets, runs.saved, runs.options
        self._errors: list[Fit | None] = [None] * len(evidence)
        self._unseen: list[Event] = []
        self._last_fitted: int | None = None

    def follow(self, places: range, is_explained: bool) -> None:
        """Over the runs of one judge. A calibration is of no use once the judge has changed without a record."""
        calibration = self._options.calibration if is_explained else None
        if places[0]:
            self._carry_labels_to(self._names[places[0]])
        errors = None
        for place in places:
            name = self._names[place]
            tally = self.runs[name].tally
            if tally.labelled or (place == places[0] and (calibration or (is_explained and carried_by(tally)))):
                fit = self._fit(name, errors if errors and not errors.borrows_errors else calibration)
                if fit is not None:
                    errors = fit
                    self._take(place, fit)
            elif name in self._saved and self._saved[name].borrows_errors:
                self.draws[place] = true_draws(self._saved[name])
            self._carry(place, errors)
        first = next(filter(None, (self._errors[place] for place in places)), None)
        for place in places:
            self._carry(place, self._errors[place] or first)

    def added_to(self, events: list[Event]) -> list[Event]:
        """The events with their true sizes, and the falls that only labels showed."""
        seen = [event for event in events if event.what is What.FELL]
        unseen = [new for new in self._unseen if all(event.run != new.run for event in seen)]
        sized = [
            history.corrected(event, errors, self._options.level)
            if event.what in (What.FELL, What.ROSE) and (errors := self._errors[event.run])
            else event
            for event in events
        ]
        return sorted([*sized, *unseen], key=lambda event: event.run)

    def fit_of_the_latest(self) -> Fit:
        errors, name = self._errors[-1], self._names[-1]
        if errors is not None and self._last_fitted == len(self._names) - 1:
            return errors
        calibration = self._options.calibration if errors and errors.borrows_errors else errors
        return fit_evidence(self.runs[name], replace(self._options, calibration=calibration))

    def _fit(self, name: str, calibration: Any) -> Fit | None:
        try:
            fit = fit_evidence(self.runs[name], replace(self._options, calibration=calibration))
        except InputError as fault:
            if not self.runs[name].tally.labelled and name != self._names[0]:  # a judge that the calibration lacks
                self.findings.append(warning(JUDGE_CHANGED, f"In {quote(name)}: {fault}"))
                return None
            raise InputError(f"In {quote(name)}: {fault}") from None
        doubts = [
            finding for finding in fit.findings if finding.severity is Severity.WARNING and finding.code != UNSURE
        ]
        self.findings += [replace(finding, text=f"In {quote(name)}: {finding.text}") for finding in doubts]
        return None if is_stopped(grounds_of(fit)) or not fit.corrected else fit

    def _take(self, place: int, fit: Fit) -> None:
        self.draws[place] = true_draws(fit)
        earlier = next((draws for draws in reversed(self.draws[:place]) if draws is not None), None)
        if fit.tally.labelled and self._last_fitted is not None and earlier is not None:
            self._unseen += filter(None, [history.fall_by_labels(place, fit, self._last_fitted + 1, earlier)])
        self._last_fitted = place

    def _carry(self, place: int, errors: Fit | None) -> None:
        self._errors[place] = errors
        if errors is not None and self.draws[place] is None:
            self.draws[place] = history.carried_rate(self.runs[self._names[place]].tally, errors, self._options.seed)

    def _carry_labels_to(self, name: str) -> None:
        """Labels on outputs that are still the same measure a new judge too."""
        run = self.runs[name]
        if run.tally.labelled or not self._sheets:
            return
        with suppress(InputError):
            labels = gold_by_output(run, self._sheets, self._options.encoding)
            if labels is not None and len(labels):
                labelled = with_more_gold(run, labels, self._options)
                self.runs[name] = labelled if labelled.tally.labelled >= FEWEST_LABELS else run


def _require_one_figure(runs: Runs) -> None:
    runs.require_one_question()
    on_one_scale({name: run.tally for name, run in runs.evidence.items()})
    for name, run in runs.evidence.items():
        if not run.kind.has_mean:
            raise InputError("Categories have no one rate to follow. Name the one that counts with `positive=`.")
        if run.kind.paired and has_rivals(run.tally):
            raise InputError(f"In {quote(name)}, the systems change sides, so it has no one win rate to follow.")


def _on_the_runs(evidence: Mapping[str, Evidence]) -> Iterator[Finding]:
    """Each run's own warnings and the latest one's notes, and what is missing from which."""
    latest = list(evidence.values())[-1]
    for run in evidence.values():
        yield from (each for each in run.reading.findings if each.severity is Severity.WARNING or run is latest)
    missing = {name: 1 - run.tally.answered.mean() for name, run in evidence.items()}
    if gappy := [name for name, share in missing.items() if share >= WORTH_A_LOOK]:
        text = f"In {listing(gappy, 3)}, up to {percent(max(missing.values()))} of the items have no verdict."
        yield warning("unjudged_items", f"{text} A fall among those goes unseen.")
    sizes = pd.Series({name: len(run.tally.items) for name, run in evidence.items()})
    if shrunk := list(sizes.index[sizes < (1 - 2 * WORTH_A_LOOK) * sizes.rolling(7, min_periods=1).min().shift()]):
        text = f"There are fewer items in {listing(shrunk, 3)} than before. A fall among the absent goes unseen."
        yield warning("absent_cases", text)
    if systems := latest.tally.systems:
        yield warning("systems_pooled", f"The rate is that of {listing(systems, 3)} together.")


def _step(evidence: Mapping[str, Evidence], event: Event, options: Options) -> Difference | None:
    """Against several earlier runs, so that the cases which always passed come first."""
    names = list(evidence)
    earlier = {name: evidence[name].tally for name in names[max(0, event.since - ROLLING_RUNS) : event.since]}
    before, after = names[event.since - 1], names[event.run]
    with suppress(NoCommonCaseError):
        pairs = matched(pooled(earlier), with_cases_of(earlier[before], evidence[after].tally))
        return Difference((before, after), (evidence[before], evidence[after]), pairs, options)
    return None


def timelines_of(found: History) -> Mapping[str, Timeline]:
    return found._timelines


def latest_of(found: History) -> Any:
    return found._latest
