"""Several runs, each a result, a saved result or verdicts: fitted alone or together."""

import math
from collections.abc import Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.grounds import ABSENT_CASES, grounds_of, is_stopped
from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_name
from llm_judge_lsm.core.findings import note, warning
from llm_judge_lsm.core.fit import Evidence, Fit, Reading
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.schema import WEIGHT
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading import merging
from llm_judge_lsm.reading.evidence import evidence_in_each
from llm_judge_lsm.reading.pairing import with_cases_of
from llm_judge_lsm.reading.relabel import gold_by_output, with_more_gold
from llm_judge_lsm.reading.shapes.criteria import full_name
from llm_judge_lsm.reading.shapes.settings import fixed_roles
from llm_judge_lsm.reading.table import Table

from .calibrating import on_the_runs_judges
from .pipeline import fit_evidence

Run = Fit | Table  # a result, or verdicts that are yet to be counted

PAIRED_BY_INPUT = "The ids of the two runs do not mean the same cases, so those were paired by their input."


class Runs:
    """Runs on one criterion, counted alike. The option `gold` is for all of them, or is a dict of tables by run name.

    systems: whether the runs hold different systems' outputs. By default, their text and their gold tell.
    """

    def __init__(self, runs: Mapping[str, Run], options: Options, systems: bool | None = None) -> None:
        self.options = options
        self.saved = {name: run for name, run in runs.items() if isinstance(run, Fit)}
        self._require_read_alike()
        read_options = without_gold(options)
        if self.saved:
            read_options = next(iter(self.saved.values())).kind.filled_into(read_options)
        tables = {name: run for name, run in runs.items() if isinstance(run, Table)}
        gold_by_run = options.gold if _is_by_run(options.gold, runs) else dict.fromkeys(runs, options.gold)
        counted = evidence_in_each(tables, read_options, None if systems or options.gold is None else gold_by_run)
        self.evidence = {name: run if isinstance(run, Fit) else counted[name] for name, run in runs.items()}
        self.systems = bool(systems)
        if systems is None:
            self.systems = len(runs) > 1 and not merging.judged_the_same_outputs(_tallies(self.evidence))
        # A calibration knows each judge by the name that it had alone, and so does a gate that has a baseline.
        if len(runs) > 1 and not options.calibration and not systems:
            self._place_settings(runs)

    def alone(self, name: str) -> Fit:
        """One run's fit. A result is not fitted again, unless the options ask for more than another level."""
        options = self.options_for(name)
        saved = self.saved.get(name)
        if saved is not None:
            has_same_options = options.saved == saved.options.saved | {"level": options.level}
            if has_same_options and self._gold_of(name) is None and not options.calibration:
                return replace(saved, options=replace(saved.options, level=options.level))
        self._require_calibration([name])
        return fit_evidence(self.with_gold(name), options)

    def split_by(self, column: str, name: str | None = None) -> Fit:
        """One run's fit, with a rate for each value of a column."""
        name = name or next(iter(self.evidence))
        if column not in self.evidence[name].tally.items:  # the systems of pairs
            return self.alone(name)
        self._require_calibration([name])
        evidence = self.with_gold(name)
        items = evidence.tally.items
        if pd.api.types.is_numeric_dtype(items[column]):  # as a number, it would get a slope and no groups
            items = items.assign(**{column: items[column].map(as_name)})
            evidence = replace(evidence, tally=replace(evidence.tally, items=items))
        options = self.options_for(name)
        covariates = list(dict.fromkeys([*options.covariates, column]))
        return fit_evidence(evidence, replace(options, covariates=covariates))

    @cached_property
    def together(self) -> Fit:
        """One fit of all the runs: of their judges side by side, or of their systems' outputs one after another."""
        if len(self.evidence) == 1:
            return self.alone(next(iter(self.evidence)))
        self.require_one_question()
        self._require_calibration(list(self.evidence))
        if self.systems or self._gold_is_by_run:
            joined = self._joined({name: self.with_gold(name) for name in self.evidence})
            return fit_evidence(joined, self._joint_options())
        options = self._joint_options()
        return fit_evidence(with_more_gold(self._joined(self.evidence), options.gold, options), options)

    def fit_in_parts(self, parts: merging.Tallies) -> Fit:
        """As `together`, but of these parts of the runs' items, each as a run of its own."""
        self._require_calibration(list(self.evidence))
        return fit_evidence(self._joined(self.labelled().evidence, parts), self._joint_options())

    @property
    def overlap(self) -> str:
        """A sentence on how many items or cases the runs have in common."""
        items = self.together.tally.items
        tallies = _tallies(self.evidence).values()
        if len(tallies) == 1:
            return f"Compared on {count(len(items), 'item')}."
        if self.systems:
            cases = _among(items["case"].nunique(), "case", [merging.cases(tally).nunique() for tally in tallies])
            return f"The runs hold different outputs, and are paired on their {cases}."
        return f"Compared on the runs' {_among(len(items), 'item', [len(tally.items) for tally in tallies])}."

    def by_system(self) -> "dict[str | None, Runs]":
        """The runs of each system that all of them hold. Any others are taken together, under the key None."""
        systems = [evidence.tally.systems for evidence in self.evidence.values()]
        common = [name for name in systems[0] if all(name in of_run for of_run in systems)]
        if not common:
            return {None: self}
        labelled = self.labelled()
        parts: dict[str | None, Runs] = {system: labelled._of_systems([system]) for system in common}
        others = [[name for name in of_run if name not in common] for of_run in systems]
        return parts | {None: labelled._of_systems(list(chain(*others)))} if all(others) else parts

    def in_batches(self, name: str, chosen: str | None, in_each: str | None) -> "list[Runs]":
        """The runs, cut up so that none of the parts has more of that run's systems than one fit tells apart.

        chosen: the only system that is wanted. in_each: one that every part must have.
        """
        tally = self.evidence[name].tally
        systems = tally.names_in(["system"], most=len(tally.items))
        answer_the_same_cases = "case" in tally.items and tally.items["case"].dropna().duplicated().any()
        if len(systems) <= limits.SYSTEMS or not (answer_the_same_cases or chosen or in_each):
            return [self]
        if chosen is not None:
            require_choice("system", chosen, systems)
        others = [system for system in systems if system != in_each]
        batches = [batch.tolist() for batch in np.array_split(others, math.ceil(len(others) / (limits.SYSTEMS - 1)))]
        labelled = self.labelled()
        return [labelled._of_systems([*batch, in_each]) for batch in batches if chosen in (None, *batch)]

    def pair_up(self, before: str, after: str) -> None:
        """Gives the later run the earlier one's names for its cases."""
        run = self.evidence[after]
        tally = with_cases_of(self.evidence[before].tally, run.tally)
        if tally is not run.tally:
            self.evidence[after] = replace(run, tally=tally).saying(note("paired_by_input", PAIRED_BY_INPUT))

    def pooled(self, names: Sequence[str], name: str, beside: str) -> "Runs":
        """Two runs: the one `beside`, and under `name` the outputs of these on the cases that the last of them has."""
        runs = copy(self)
        runs.evidence = {each: self.evidence[each] for each in (beside, *names)}
        runs.pair_up(names[-1], beside)
        runs = runs.labelled()
        last = runs.evidence[names[-1]].tally
        runs.add_absent(beside, merging.absent_from(runs.evidence[beside].tally, last))
        earlier = {each: runs.evidence[each] for each in names}
        pool = Evidence(merging.pooled(_tallies(earlier)), _joint_reading(earlier))
        runs.evidence = {beside: runs.evidence[beside], name: pool}
        runs.saved = {each: fit for each, fit in runs.saved.items() if each == beside}
        return runs

    def add_absent(self, name: str, absent: pd.DataFrame) -> None:
        """Gives that run these items, which a baseline has, with no verdict."""
        if not len(absent):
            return
        text = f"The baseline has {count(len(absent), 'item')} on cases that are absent here, which count as missing. "
        text += "If they were dropped on purpose, drop them from the baseline too."
        self._require_calibration([name])
        self.options = self.options_for(name)
        self.saved.pop(name, None)
        run = self.evidence[name]
        padded = Evidence(merging.with_unjudged(run.tally, absent), run.reading)
        self.evidence[name] = padded.saying(warning(ABSENT_CASES, text))

    def labelled(self, further_gold: Any = None) -> "Runs":
        """A copy in which each run has its gold."""
        labelled = copy(self)
        vars(labelled).pop("together", None)  # the cached fit
        labelled.options = replace(self.options, gold=further_gold)
        labelled.evidence = {name: self.with_gold(name) for name in self.evidence}
        return labelled

    def _of_systems(self, systems: Sequence[str | None]) -> "Runs":
        part = copy(self)
        part.evidence = {name: replace(run, tally=run.tally.of_systems(systems)) for name, run in self.evidence.items()}
        return part

    def with_gold(self, name: str) -> Evidence:
        return with_more_gold(self.evidence[name], self._gold_of(name), self.options)

    def options_for(self, name: str) -> Options:
        return self.options.after(self.saved[name].options) if name in self.saved else self.options

    def _place_settings(self, runs: Mapping[str, Run]) -> None:
        """Only beside the others does a run show whether its model is the judge's or the system's."""
        logged = any(run.standard if isinstance(run, Table) else not run.found("read_as") for run in runs.values())
        fixed = fixed_roles(self.options.columns or {}, logged or not self.systems)
        if self.systems and any("system" in evidence.tally.items for evidence in self.evidence.values()):
            fixed.add("system")
        tallies, findings = merging.with_settings_placed(_tallies(self.evidence), fixed)
        for name, tally in tallies.items():
            self.evidence[name] = placed = replace(self.evidence[name], tally=tally).saying(*findings)
            if isinstance(placed, Fit):
                self.saved[name] = placed

    def _joined(self, runs: Mapping[str, Evidence], parts: merging.Tallies | None = None) -> Evidence:
        joint_reading = _joint_reading(runs)
        if not self.systems:
            return Evidence(merging.side_by_side(_tallies(runs)), joint_reading)
        joined = merging.one_after_another(parts or merging.on_common_cases(_tallies(runs)))
        return Evidence(joined, joint_reading).saying(*on_the_runs_judges(_tallies(runs)))

    def _joint_options(self) -> Options:
        """The options, with a rate for each system. A method or level that the results share is the default."""
        covariates = list(self.options.covariates)
        if self.systems:
            covariates.append("run")
        options = replace(self.options, covariates=covariates)
        for name in {"method", "level"} - options.asked:
            values = {fit.options.saved[name] for fit in self.saved.values()}
            if len(values) == 1:
                options = replace(options, **{name: values.pop()})
        return options

    @property
    def _gold_is_by_run(self) -> bool:
        return _is_by_run(self.options.gold, self.evidence)

    def _gold_of(self, name: str) -> Any:
        """The part of `gold=` that is for this run."""
        gold = self.options.gold
        if self._gold_is_by_run:
            return gold.get(name)
        if not self.systems or gold is None or gold is False:
            return gold
        others = [evidence for other, evidence in self.evidence.items() if other != name]
        labels = gold_by_output(self.evidence[name], gold, self.options.encoding, others)
        if labels is not None:
            return labels if len(labels) else None
        if isinstance(gold, list | tuple) and len(gold) == len(self.evidence):
            return gold[list(self.evidence).index(name)]
        raise InputError(
            "The runs hold different outputs, so each has its own gold. Give `gold=` once for each run, in the "
            f'order {listing(self.evidence)}, or put a "gold" column in each.'
        )

    def _require_read_alike(self) -> None:
        for name, fit in self.saved.items():
            criterion = fit.reading.criterion
            asks_another = any(full_name(asked, [criterion or ""]) != criterion for asked in self.options.criteria)
            if (self.options.columns or {}).get(WEIGHT) and not fit.found("weighted"):
                raise InputError(f"{quote(name)} is a result that has no weights. Give the verdicts themselves.")
            if asks_another or not fit.kind.satisfies(self.options):
                raise InputError(
                    f"{quote(name)} is a result, whose verdicts were already read as "
                    f"{listing(fit.kind.classes)}. To read them otherwise, give the verdicts themselves."
                )

    def require_one_question(self) -> None:
        readings = [evidence.reading for evidence in self.evidence.values()]
        criteria = sorted({reading.criterion for reading in readings if reading.criterion is not None})
        if len(criteria) > 1 and not self.options.same_question:
            raise InputError(
                f"The runs answer different criteria, {listing(criteria)}. If those are rubrics for one question, say "
                "so with `same_question=True`."
            )

    def _require_calibration(self, names: list[str]) -> None:
        """A result that was made with a calibration needs it again. New gold replaces it only if it does not fit."""
        if self.options.calibration:
            return
        for name in names:
            saved = self.saved.get(name)
            if saved is None or not saved.borrows_errors:
                continue
            if self.options.gold is None or not is_stopped(grounds_of(saved)):
                raise InputError(f"{quote(name)} was made with a calibration. Give that again, as `calibration=`.")


def without_gold(options: Options) -> Options:
    """The options for reading. A table of gold is added after counting, once it is known which run it is for."""
    return replace(options, gold=False if options.gold is False else None)


def _is_by_run(gold: Any, runs: Mapping[str, Any]) -> bool:
    return isinstance(gold, Mapping) and bool(gold) and set(gold) <= set(runs)


def _joint_reading(runs: Mapping[str, Evidence]) -> Reading:
    readings = [evidence.reading for evidence in runs.values()]
    return replace(
        readings[0],
        findings=tuple(finding for reading in readings for finding in reading.findings),
        calls_left_out=sum(reading.calls_left_out for reading in readings),
    )


def _among(common: int, noun: str, sizes: list[int]) -> str:
    """As in "200 common cases, of 250 and 300". No number is said twice for the runs' sizes."""
    text = count(common, f"common {noun}")
    if len(set(sizes)) == 1:
        return text if sizes[0] == common else f"{text}, of {sizes[0]:,} each"
    if len(sizes) == 2:
        return f"{text}, of {sizes[0]:,} and {sizes[1]:,}"
    return f"{text}, of {min(sizes):,} to {max(sizes):,} each"


def _tallies(runs: Mapping[str, Evidence]) -> dict[str, Tally]:
    return {name: evidence.tally for name, evidence in runs.items()}


# Opening what the user passed
