"""Several runs, each a result, a saved result or verdicts, fitted alone or together."""

import inspect
import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

from ._fit import calibration_for, checked_setting, described_by, fit_counts
from ._words import count, listing, quote
from .errors import InputError
from .results.result import Result, load
from .results.setting import Setting
from .results.storage import is_saved_result
from .verdicts import merging
from .verdicts.counting import Counted, counted, gold_by_output, require_reading_options, with_more_gold
from .verdicts.runs import listed, run_names

SETTING_OPTIONS = list(inspect.signature(checked_setting).parameters)


def as_result(source: Any) -> Result | None:
    if isinstance(source, str | os.PathLike) and is_saved_result(source):
        return load(source)
    return source if isinstance(source, Result) else None


def one_or_many(runs: Sequence[Any], names: Sequence[str] | None = None) -> Any:
    """Runs that were passed one by one, as a list, or as a dict."""
    given = runs[0] if len(runs) == 1 else list(runs)
    if names is not None and not len(set(names)) == len(names) == len(listed(given)):
        raise InputError(f"`names=` needs a different name for each of the {len(listed(given))} runs.")
    return given if names is None else dict(zip(names, listed(given), strict=True))


class Runs:
    """`options` are those of `fit`. Gold is for all runs, or a dict of tables by run name."""

    def __init__(self, sources: Any, options: Mapping[str, Any], systems: bool | None = None) -> None:
        self.reading = dict(options)
        self.asked = {name: self.reading.pop(name) for name in SETTING_OPTIONS if name in options}
        self.setting, self.gold = checked_setting(**self.asked), self.reading.pop("gold", None)
        self.calibration = calibration_for(self.setting, self.reading.pop("calibration", None))
        self.reading = self.calibration.reading(self.reading) if self.calibration else self.reading
        same_question = self.reading.pop("same_question", False)
        if not (isinstance(sources, Mapping) and "verdict" not in sources):
            sources = dict(zip(run_names(listed(sources)), listed(sources), strict=True))
        if not sources:
            raise InputError("No runs were given. Pass results, saved results or files of verdicts.")
        self.given = {str(name): as_result(source) for name, source in sources.items()}
        self.saved = {name: result for name, result in self.given.items() if result}
        self._require_read_alike()
        reading = self.reading | ({"gold": False} if self.gold is False else {})
        for result in list(self.saved.values())[:1]:
            reading = result._tally.coding.as_options(reading)
        self.counts = {
            name: Counted(result._tally, result._setting.criterion)
            if result
            else counted(source, reading, described_by(self.setting), same_question)
            for (name, result), source in zip(self.given.items(), sources.values(), strict=True)
        }
        tallies = {name: found.tally for name, found in self.counts.items()}
        self.systems = len(tallies) > 1 and not merging.judged_the_same_outputs(tallies) if systems is None else systems
        criteria = {found.criterion for found in self.counts.values()} - {None}
        self.mixed_criteria = sorted(map(str, criteria)) if len(criteria) > 1 and not same_question else []

    def alone(self, name: str) -> Result:
        given, gold = self.given[name], self._gold_of(name)
        if given and gold is None and not self.calibration and self._same_fit(given):
            return Result(given._tally, given._estimates, self._setting_of(given))
        self._require_calibration([name])
        return fit_counts(*self.to_fit(name), self.calibration)

    def to_fit(self, name: str) -> tuple[Counted, Setting]:
        return with_more_gold(self.counts[name], self._gold_of(name), self.reading), self._setting_of(self.given[name])

    @cached_property
    def together(self) -> Result:
        if len(self.counts) == 1:
            return self.alone(next(iter(self.counts)))
        if self.mixed_criteria:
            raise InputError(
                f"The runs answer different criteria, {listing(self.mixed_criteria)}. If those are rubrics for one "
                "question, say so with `same_question=True`."
            )
        self._require_calibration(list(self.counts))
        apart = self.systems or self._gold_is_by_run
        runs = {
            name: with_more_gold(found, self._gold_of(name), self.reading) if apart else found
            for name, found in self.counts.items()
        }
        merge = merging.one_after_another if self.systems else merging.side_by_side
        notes = list(dict.fromkeys(note for found in runs.values() for note in found.notes))
        warnings = list(dict.fromkeys(warning for found in runs.values() for warning in found.warnings))
        tally = merge({name: found.tally for name, found in runs.items()})
        joined = Counted(tally, next(iter(runs.values())).criterion, notes, warnings)
        setting = replace(self.setting, covariates=[*self.setting.covariates, *["run"] * self.systems])
        for name in {"method", "level"} - set(self.asked):
            if len(shared := {getattr(result._setting, name) for result in self.saved.values()}) == 1:
                setting = replace(setting, **{name: shared.pop()})
        return fit_counts(
            joined if apart else with_more_gold(joined, self.gold, self.reading), setting, self.calibration
        )

    @property
    def overlap(self) -> str:
        items, sizes = self.together._tally.items, [len(found.tally.items) for found in self.counts.values()]
        if len(sizes) == 1:
            return f"Compared on {count(len(items), 'item')}."
        if self.systems:
            each = " and ".join(f"{merging.cases(found.tally).nunique():,}" for found in self.counts.values())
            paired = count(items["case"].nunique(), "common case")
            return f"The runs hold different outputs, and are paired on their {paired}, of {each}."
        return f"Compared on the runs' {count(len(items), 'common item')}, of {' and '.join(f'{n:,}' for n in sizes)}."

    def _require_read_alike(self) -> None:
        require_reading_options(self.reading)
        for name, result in self.saved.items():
            criterion = self.reading.get("criterion")
            if not result._tally.coding.meets(self.reading) or criterion not in (None, result._setting.criterion):
                raise InputError(
                    f"{quote(name)} is a result, whose verdicts were already read as "
                    f"{listing(result._tally.coding.classes)}. To read them otherwise, give the verdicts themselves."
                )

    def _require_calibration(self, names: list[str]) -> None:
        applied = [name for name in names if name in self.saved and self.saved[name].method == "calibrated"]
        if applied and not self.calibration:
            raise InputError(f"{quote(applied[0])} was made with a calibration. Give that again, as `calibration=`.")

    def _same_fit(self, given: Result) -> bool:
        return replace(self._setting_of(given), level=given.level) == given._setting

    def _setting_of(self, given: Result | None) -> Setting:
        changed = {name: getattr(self.setting, name) for name in self.asked}
        return replace(given._setting, **changed) if given else self.setting

    @property
    def _gold_is_by_run(self) -> bool:
        return isinstance(self.gold, Mapping) and bool(self.gold) and set(self.gold) <= set(self.counts)

    def _gold_of(self, name: str) -> Any:
        if self._gold_is_by_run:
            return self.gold.get(name)
        if not self.systems or self.gold is None or self.gold is False:
            return self.gold
        if (own := gold_by_output(self.counts[name], self.gold, self.reading.get("encoding"))) is not None:
            return own if len(own) else None
        if isinstance(self.gold, list | tuple) and len(self.gold) == len(self.counts):
            return self.gold[list(self.counts).index(name)]
        raise InputError(
            "The runs hold different outputs, so each has its own gold. Give `gold=` once for each run, in the "
            f'order {listing(self.counts)}, or put a "gold" column in each.'
        )
