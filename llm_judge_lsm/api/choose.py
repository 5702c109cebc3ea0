"""`choose`: the best way to ask some judges, or the cheapest that is good enough."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.intervals import Interval
from llm_judge_lsm.analysis.ways import Goal, Ways
from llm_judge_lsm.collecting.judge_file import way_name
from llm_judge_lsm.collecting.logged_run import read_logged_run
from llm_judge_lsm.core.findings import warnings_in
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.words import listing, printable
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.display.exports import json_rows
from llm_judge_lsm.display.text.choice import choice_text, in_words
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.evidence import evidence_in
from llm_judge_lsm.reading.gather import gather

from .judge_files import as_logged, judge_file_of
from .opening import runs_of
from .result import Result, announce, fit_of, fitted, is_result
from .verbs import takes


class Choice:
    """A way of asking. Printing it says how it compares with the others."""

    def __init__(self, ways: Ways, source: Any, options: Mapping[str, Any]) -> None:
        self._ways, self._source = ways, source
        self._reading = {name: options[name] for name in ReadOptions.meanings() if name in options} | {"gold": False}

    @property
    def judges(self) -> tuple[str, ...]:
        """In the order of asking."""
        return self._ways.way.judges

    @property
    def way(self) -> str:
        """One of "one judge", "check passes", "check fails" and "adjudicate"."""
        return way_name(self._ways.way)

    @property
    def error(self) -> Interval:
        """The mean of FPR and FNR, unless `cost_ratio` was given. The interval allows for its having been chosen."""
        return self._ways.error

    @property
    def ways(self) -> pd.DataFrame:
        """A row for each way, best first: its error, its calls and cost for an item, and whether it was chosen."""
        names = pd.Index(map(in_words, self._ways.all), name="way")
        return self._ways.table.set_axis(names).sort_values("error", kind="stable")

    @property
    def result(self) -> Result:
        """The fit that it rests on."""
        return Result(self._ways.fit)

    def replay(self, verdicts: Any) -> pd.DataFrame:
        """For each item of other verdicts of these judges: the way's `verdict`, and whom it would have `asked`."""
        way, kind = self._ways.way, self._ways.fit.kind
        options = kind.filled_into(Options.of(self._reading | {"method": "one_verdict"}))
        tally = evidence_in(gather(verdicts, options), options).tally
        if absent := [name for name in way.judges if name not in tally.judges.index]:
            raise InputError(f"These verdicts have none of {listing(absent)}. Give those of {listing(way.judges)}.")
        tally = tally.of_judges(tally.judges.index.get_indexer(way.judges))
        said, of_item = np.unique(np.where(tally.n > 0, tally.counts.argmax(axis=2), -1), axis=0, return_inverse=True)
        paths = [way.path([None if code < 0 else code for code in codes]) for codes in said.tolist()]
        outcomes = {
            "verdict": [None if (code := way.verdict(path)) is None else tally.kind.values[code] for path in paths],
            "asked": [way.judges[: len(path)] for path in paths],
        }
        return pd.DataFrame(outcomes).iloc[of_item.ravel()].set_axis(tally.items.index)

    def chart(self) -> Any:
        """Each way's error against its cost, as an altair chart."""
        from llm_judge_lsm.display.charts.ways_chart import error_against_cost

        return error_against_cost(self._ways).to_altair()

    def save(self, path: PathLike) -> None:
        """Write the judge file, which `load_judge` opens."""
        ways, run = self._ways, None
        if not is_result(self._source):
            with suppress(InputError):  # its judges cannot be asked again
                run = read_logged_run(self._source, replace(ReadOptions.of(self._reading), gold=False))
        judges = [as_logged(name, ways.fit, run) for name in self.judges]
        file = judge_file_of(ways.fit, Path(path).stem, ways.way, judges, ways.confusion, ways.chances())
        file.write(path)
        if file.blanks:
            text = f"The verdicts do not record each judge's model and prompt. Fill those in, in {printable(path)}, "
            warn(f"{text}exactly as they were. Its first use then says how to keep its calibration.")

    def to_dict(self) -> dict[str, Any]:
        error = self.error
        return {
            "way": self.way,
            "judges": list(self.judges),
            "error": {"value": error.value, "low": error.low, "high": error.high},
            "ways": json_rows(self.ways.drop(columns="judges")),
            "warnings": [*self._ways.fit.warnings, *warnings_in(self._ways.findings)],
        }

    def __repr__(self) -> str:
        return choice_text(self._ways)


@takes(Options)
def choose(
    verdicts: Any,
    goal: str = "best",
    like: str | None = None,
    within: float | None = None,
    max_error: float | None = None,
    cost_ratio: float | None = None,
    **options: Any,
) -> Choice:
    """Find a way to ask: one judge; one whose passes or fails a second checks; or two, and a third where they differ.

    verdicts: those of several judges on the same items, with some labels; or a result.
    goal: "best", or "cheapest" of those that are good enough.
    like, within: good enough is within so much (0.01) of this judge's error (the dearest's).
    max_error: or else, it is at most this error.
    cost_ratio: how many false negatives one false positive is worth.
    """
    wanted = Goal(goal, like, within, max_error, cost_ratio)
    result = announce(runs_of([verdicts], options).together) if is_result(verdicts) else fitted(verdicts, options)
    ways = Ways(fit_of(result), wanted)
    for text in warnings_in(ways.findings):
        warn(text)
    assert ways.way  # so that a goal which makes no sense is refused now
    return Choice(ways, verdicts, options)
