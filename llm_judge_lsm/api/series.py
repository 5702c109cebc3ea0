"""Opening runs that follow one another, for `track` and for a gate's rolling baseline."""

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from itertools import pairwise
from pathlib import Path
from typing import Any

from llm_judge_lsm.analysis.history import events_by_verdicts, rolling_baseline
from llm_judge_lsm.answers.parsing import UncountedError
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
from llm_judge_lsm.reading.files.paths import is_a_folder
from llm_judge_lsm.reading.gather import BESIDE_THE_RUNS
from llm_judge_lsm.reading.pairing import NoCommonCaseError, matched, with_cases_of
from llm_judge_lsm.reading.roles.verdicts import NoVerdictsError, OnlyLabelsError
from llm_judge_lsm.reading.table import Table

from .runs import Run, Runs, matched_by_text, on_each_criterion, open_run

PASSED_OVER, ROLLING = "run_passed_over", "rolling_baseline"  # codes of findings
IN_A_SERIES = re.compile(r"(?i)(night(ly)?|day|week|build)[-_ ]?\d")


@dataclass(frozen=True, eq=False)
class Series:
    runs: dict[str, Run]  # in order
    sources: dict[str, Any]
    times: dict[str, datetime | None]
    sheets: list[Path]  # of labels, which lay among the runs
    findings: list[Finding]

    @classmethod
    def of(cls, source: Any, options: Options) -> "Series":
        sources, sheets = series.files_of_a_series(source)
        runs: dict[str, Run] = {}
        findings = []
        for name, run in sources.items():
            try:
                runs[name] = open_run(run, options)
            except NoVerdictsError as fault:
                if not isinstance(run, Path):
                    raise
                if isinstance(fault, OnlyLabelsError):
                    sheets.append(run)
                else:
                    say = note if Heading(name).has(BESIDE_THE_RUNS) else warning
                    findings.append(say(PASSED_OVER, f"Passed over {quote(name)}. {fault}"))
        if not runs:
            raise InputError(" ".join(["There is no run with verdicts.", *(finding.text for finding in findings[:1])]))
        times = {name: _time_of(name, run) for name, run in runs.items()}
        by_time = series.in_order_of_time(times)
        if not series.has_its_own_order(source):
            runs = {name: runs[name] for name in by_time}
        elif None not in times.values() and any(a > b for a, b in pairwise(filter(None, times.values()))):
            findings.append(warning("order", f"By their times, the runs are in the order {listing(by_time)}."))
        return cls(runs | matched_by_text(runs), sources, times, sheets, findings)

    @property
    def recurs(self) -> bool:
        """Whether each run answers the cases of the one before it."""
        tables = [run.rows for run in self.runs.values() if isinstance(run, Table)]
        return all(series.share_cases(*pair) for pair in pairwise(tables[-3:]))

    def by_criterion(self, options: Options) -> Mapping[str, Runs | Unanswered]:
        return on_each_criterion(self.runs, options, _countable)


def is_a_folder_of_nights(source: Any) -> bool:
    """Whether it holds three or more runs on the same cases, whose names are dates, or count nights, days or builds."""
    if source is None or not is_a_folder(source):
        return False
    runs, _ = series.files_of_a_series(source)
    if len(runs) < 3 or not all(time_in_a_name(name) or IN_A_SERIES.search(name) for name in runs):
        return False
    with suppress(InputError):
        nights = Series.of(dict(list(runs.items())[-2:]), Options())
        tables = [run.rows for run in nights.runs.values() if isinstance(run, Table)]
        outputs = [set(rows["output"].astype(str)) for rows in tables if "output" in rows]
        is_judged_again = len(outputs) == 2 and outputs[0] == outputs[1]
        return nights.recurs and not is_judged_again
    return False


def _time_of(name: str, run: Run) -> datetime | None:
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
    if not nights.recurs:
        return None
    own = Path(run).expanduser().resolve() if isinstance(run, str | Path) else None
    order = list(nights.runs)
    earlier = order[: next((at for at, name in enumerate(order) if Path(nights.sources[name]).resolve() == own), None)]
    if not earlier:
        raise InputError(f"{quote(folder)} holds no run before this one. Put an earlier run there, or name one.")
    runs = {f"baseline {name}": nights.runs[name] for name in earlier} | {names[0]: open_run(run, options)}

    def pooled(of_criterion: Mapping[str, Run], narrowed: Options) -> Runs:
        counted = _countable(of_criterion, narrowed)
        past = [name for name in counted.evidence if name != names[0]]
        if not past or names[0] not in counted.evidence:
            return Runs(dict(list(of_criterion.items())[-2:]), narrowed, systems=True)
        tallies = [counted.evidence[name].tally for name in past]
        events = list(events_by_verdicts(tallies, each_with_the_last(tallies), options.level))
        chosen = [past[place] for place in rolling_baseline(events, len(past))]
        rolling = counted.pooled(chosen, names[1], beside=names[0])
        shown = [name.removeprefix("baseline ") for name in chosen]
        span = (
            quote(shown[0])
            if len(shown) == 1
            else f"the {len(shown)} runs from {quote(shown[0])} to {quote(shown[-1])}"
        )
        rolling.evidence[names[1]] = rolling.evidence[names[1]].saying(note(ROLLING, f"The baseline is {span}."))
        return rolling

    return on_each_criterion(runs | matched_by_text(runs), options, pooled)
