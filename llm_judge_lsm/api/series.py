"""Opening runs that follow one another, for `track` and for a gate's rolling baseline."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from datetime import datetime
from itertools import combinations, islice, pairwise
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.history import events_by_verdicts, rolling_baseline
from llm_judge_lsm.answers.parsing import UncountedError
from llm_judge_lsm.core.cells import natural_order
from llm_judge_lsm.core.doubts import unsure
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Unanswered
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.matched import Matched
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.times import time_in_a_name, time_in_rows
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading import series
from llm_judge_lsm.reading.files.paths import gold_sources, is_a_folder
from llm_judge_lsm.reading.gather import BESIDE_THE_RUNS
from llm_judge_lsm.reading.pairing import NoCommonCaseError, matched, with_cases_of
from llm_judge_lsm.reading.relabel import with_more_gold
from llm_judge_lsm.reading.roles.verdicts import NoVerdictsError, OnlyLabelsError
from llm_judge_lsm.reading.table import Table

from .opening import matched_by_text, on_each_criterion, open_run
from .runs import Run, Runs

PASSED_OVER, ROLLING = "run_passed_over", "rolling_baseline"  # codes of findings
EARLIER = "baseline "  # before the name of each run of a rolling baseline
IN_A_SERIES = re.compile(r"(?i)(night(ly)?|day|week|build)[-_ ]?\d")


@dataclass(frozen=True, eq=False)
class Series:
    runs: dict[str, Run]  # in order
    names: list[str]  # the same, with those of the files that could not be read
    sources: dict[str, Any]
    times: dict[str, datetime | None]
    sheets: list[Path]  # of labels, which lay among the runs
    findings: list[Finding]

    @classmethod
    def of(cls, source: Any, options: Options) -> "Series":
        sources, sheets = series.files_of_a_series(source)
        runs: dict[str, Run] = {}
        findings, unread = [], []
        for name, run in sources.items():
            if isinstance(run, Path) and is_a_folder(source) and Heading(name).keys[0] in BESIDE_THE_RUNS:
                findings.append(note(PASSED_OVER, f"Passed over {quote(name)}, for its name."))
                continue
            try:
                runs[name] = open_run(run, options)
            except InputError as fault:
                if isinstance(fault, OnlyLabelsError) and isinstance(run, Path):
                    sheets.append(run)
                elif is_a_folder(source):
                    findings.append(warning(PASSED_OVER, f"Passed over {quote(name)}. {fault}"))
                    unread += [] if isinstance(fault, NoVerdictsError) and not _is_like(name, runs) else [name]
                else:
                    raise
        if not runs:
            raise InputError(" ".join(["There is no run with verdicts.", *(finding.text for finding in findings[:1])]))
        times = {name: _time_of(name, runs.get(name)) for name in sources if name in runs or name in unread}
        names, about_the_order = _in_order(times, unread, series.has_its_own_order(source))
        runs = {name: runs[name] for name in names if name in runs}
        return cls(runs | matched_by_text(runs), names, sources, times, sheets, findings + about_the_order)

    @property
    def recurs(self) -> bool:
        """Whether runs answer the same cases again, as the parts of one run do not."""
        return _recur([run.rows for run in self.runs.values() if isinstance(run, Table)])

    def by_criterion(self, options: Options) -> Mapping[str, Runs | Unanswered]:
        return on_each_criterion(self.runs, options, _countable)


def is_a_folder_of_nights(source: Any) -> bool:
    """Whether it holds three or more runs on the same cases, whose names are dates, or count nights, days or builds."""
    if source is None or not is_a_folder(source):
        return False
    runs, _ = series.files_of_a_series(source)
    if len(runs) < 3 or not all(time_in_a_name(name) or IN_A_SERIES.search(name) for name in runs):
        return False
    latest = dict(islice(_readable(reversed(runs.items())), 2))
    tables = [run.rows for run in (latest | matched_by_text(latest)).values() if isinstance(run, Table)]
    outputs = [set(rows["output"].astype(str)) for rows in tables if "output" in rows]
    is_judged_again = len(outputs) == 2 and outputs[0] == outputs[1]
    return bool(latest) and _recur(tables) and not is_judged_again


def _readable(sources: Iterable[tuple[str, Any]]) -> Iterator[tuple[str, Run]]:
    """One that cannot be read, such as a log that was cut short, is for the series to tell of."""
    for name, source in sources:
        with suppress(InputError):
            yield name, open_run(source, Options())


def _recur(tables: Sequence[pd.DataFrame]) -> bool:
    return len(tables) < 2 or any(series.share_cases(*pair) for pair in combinations(tables[-4:], 2))


def _is_like(name: str, others: Iterable[str]) -> bool:
    return re.sub(r"\d+", "", name) in {re.sub(r"\d+", "", other) for other in others}


def _in_order(times: dict[str, datetime | None], unread: list[str], is_given: bool) -> tuple[list[str], list[Finding]]:
    """A file that could not be read has no time of its own, and so comes last if the others have theirs."""
    known = {name: time for name, time in times.items() if time or name not in unread}
    has_times = None not in known.values()
    by_time = [*series.in_order_of_time(known), *(name for name in times if name not in known)]
    if is_given:
        is_contradicted = has_times and any(a > b for a, b in pairwise(filter(None, times.values())))
        text = f"By their times, the runs are in the order {listing(by_time)}."
        return list(times), [warning("order", text)] if is_contradicted else []
    if has_times and len(set(known.values())) > 1:
        return by_time, []
    by_name = sorted(times, key=natural_order)
    if series.are_counted(by_name):
        return by_name, []
    text = f"The logs have no times, so the runs are in the order of their names: {listing(by_name, 4)}. "
    return by_name, [unsure(f"{text}If that is not their order, name them by number, or by date as in 2026-01-31.")]


def _time_of(name: str, run: Run | None) -> datetime | None:
    logged = (run.time or time_in_rows(run.rows)) if isinstance(run, Table) else None
    return logged or time_in_a_name(name)


def _countable(runs: Mapping[str, Run], options: Options) -> Runs:
    """A run in which every call failed stops no other."""
    try:
        return Runs(runs, options, systems=True)
    except UncountedError:
        kept = {}
        for name, run in runs.items():
            with suppress(UncountedError):
                Runs({name: run}, options, systems=True)
                kept[name] = run
        if len(kept) in (0, len(runs)):
            raise
        return Runs(kept, options, systems=True)


def each_with_the_last(tallies: Sequence[Tally]) -> Iterator[Matched | None]:
    yield None
    for before, after in pairwise(tallies):
        try:
            yield matched(before, with_cases_of(before, after))
        except NoCommonCaseError:
            yield None


def with_a_rolling_baseline(
    run: Any, folder: Any, names: tuple[str, str], options: Options
) -> Mapping[str, Runs | Unanswered] | None:
    """The run and the last few of the folder's, as the two `names`. None if the folder's files are parts of one run."""
    nights = Series.of(folder, options)
    own = Path(run).expanduser().resolve() if isinstance(run, str | Path) else None
    order = list(nights.runs)
    place = next((at for at, name in enumerate(order) if Path(nights.sources[name]).resolve() == own), None)
    if place is None and (not nights.recurs or (is_a_folder(run) and Path(nights.sources[order[0]]).is_file())):
        return None
    this = open_run(run, options)
    earlier = {
        f"{EARLIER}{name}": nights.runs[name] for name in order[:place] if _may_be_compared(nights.runs[name], this)
    }
    if not earlier:
        raise InputError(
            f"{quote(folder)} holds no run before this one on the same cases. Put one there. To follow runs that each "
            "have cases of their own, use judge-lsm track."
        )

    def pooled(of_criterion: Mapping[str, Run], narrowed: Options) -> Runs:
        counted = _countable(of_criterion, narrowed)
        if len(counted.evidence) < 2 or names[0] not in counted.evidence:
            return Runs(dict(list(of_criterion.items())[-2:]), narrowed, systems=True)
        chosen = _baseline_among(counted, names[0], nights.sheets)
        rolling = counted.pooled(chosen, names[1], beside=names[0])
        first, last = (quote(chosen[end].removeprefix(EARLIER)) for end in (0, -1))
        span = first if first == last else f"the {len(chosen)} runs from {first} to {last}"
        about = note(ROLLING, f"The baseline is {span}.")
        rolling.evidence[names[1]] = rolling.evidence[names[1]].saying(about, *nights.findings)
        return rolling

    runs = earlier | {names[0]: this}
    return on_each_criterion(runs | matched_by_text(runs), options, pooled)


def _may_be_compared(earlier: Run, this: Run) -> bool:
    return not (isinstance(earlier, Table) and isinstance(this, Table)) or series.share_cases(earlier.rows, this.rows)


def _baseline_among(runs: Runs, this: str, sheets: list[Path]) -> list[str]:
    """If this run has labels, the last run that has some too. A small trial run, or a copy of this one, is left out."""
    tallies = {name: run.tally for name, run in runs.evidence.items() if name != this}
    usual_size = np.median([len(tally.items) for tally in tallies.values()])
    tallies = {name: tally for name, tally in tallies.items() if 2 * len(tally.items) >= usual_size}
    if labelled := _labelled_runs(runs, this, sheets) & tallies.keys():
        return [name for name in tallies if name in labelled][-1:]
    in_turn = list(tallies.values())
    events = list(events_by_verdicts(in_turn, each_with_the_last(in_turn), runs.options.level))
    chosen = [list(tallies)[place] for place in rolling_baseline(events, len(in_turn))]
    return [name for name in chosen if not _is_a_copy(tallies[name], runs.evidence[this].tally)] or chosen


def _labelled_runs(runs: Runs, this: str, sheets: list[Path]) -> set[str]:
    """None unless this run is among them. The folder's sheets are then added to the runs' gold."""
    given = gold_sources(runs.options.gold)
    if runs.options.gold is False or not (sheets or given):
        return set()
    with suppress(InputError):
        by_run = series.gold_by_run(runs.evidence, [*given, *sheets], runs.options.encoding)
        labelled = {name: with_more_gold(runs.evidence[name], gold, runs.options) for name, gold in by_run.items()}
        labelled = {name: run for name, run in labelled.items() if run.tally.labelled}
        if this in labelled and len(labelled) > 1:
            runs.evidence |= labelled
            runs.options = replace(runs.options, gold=None)
            return set(labelled)
    return set()


def _is_a_copy(first: Tally, second: Tally) -> bool:
    return np.array_equal(first.counts, second.counts) and first.ties.equals(second.ties)
