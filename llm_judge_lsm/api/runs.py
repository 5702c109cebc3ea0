"""Several runs, each a result, a saved result or verdicts: fitted alone or together, criterion by criterion."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import replace
from functools import cached_property, partial
from typing import Any, TypeVar

import pandas as pd

from llm_judge_lsm.answers.parsing import UncountedError
from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_name
from llm_judge_lsm.core.columns import place
from llm_judge_lsm.core.fit import Criteria, Evidence, Fit, Unanswered, why_unanswered
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading import merging
from llm_judge_lsm.reading.evidence import evidence_in_each, gather_for_fit, unanswered
from llm_judge_lsm.reading.files.paths import list_of_runs, named_runs, run_names
from llm_judge_lsm.reading.following import follow_ups
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.relabel import gold_by_output, with_more_gold
from llm_judge_lsm.reading.shapes.criteria import full_name, resolve_criteria
from llm_judge_lsm.reading.table import Table

from .pipeline import fit_evidence, fit_table
from .result import Overview, criteria_in, is_result, opened_fit, options_of

Run = Fit | Table


T = TypeVar("T")


ONLY = "all"  # the name of a source's one criterion, where it gives none


def runs_by_name(sources: Sequence[Any], names: Sequence[str] | None) -> dict[str, Any]:
    """Runs that were passed one by one, as a list, or as a dict by name."""
    given = sources[0] if len(sources) == 1 else list(sources)
    if names is not None and not len(set(names)) == len(names) == len(list_of_runs(given)):
        raise InputError(f"`names=` needs a different name for each of the {len(list_of_runs(given))} runs.")
    if names is not None or not (isinstance(given, Mapping) and "verdict" not in given):
        given = dict(zip(names or run_names(list_of_runs(given)), list_of_runs(given), strict=True))
    if not given:
        raise InputError("No runs were given. Pass results, saved results or files of verdicts.")
    return {str(name): source for name, source in given.items()}


def open_runs(sources: Mapping[str, Any], options: Options, systems: bool | None = None) -> dict[str, Run]:
    """A log and those that follow it up are one run, unless they alone were given as two `systems`."""
    reading = _without_gold(options)
    runs = {name: opened_fit(own) if is_result(own) else gather_for_fit(own, reading) for name, own in sources.items()}
    tables = {name: run for name, run in runs.items() if isinstance(run, Table) and not (systems and len(runs) == 2)}
    for first, later in follow_ups(tables).items():
        runs = {name: run for name, run in runs.items() if name not in later}
        runs[first] = gather([run for name in (first, *later) for run in named_runs(sources[name]).values()], options)
    return runs


def _without_gold(options: Options) -> Options:
    """A table of gold is added after counting, once it is known which run it is for."""
    return replace(options, gold=False if options.gold is False else None)


class Runs:
    """The gold among the options is for all runs, or is a dict of tables by run name."""

    def __init__(self, runs: Mapping[str, Run], options: Options, systems: bool | None = None) -> None:
        self.options, self.saved = options, {name: run for name, run in runs.items() if isinstance(run, Fit)}
        self._require_read_alike()
        reading = _without_gold(options)
        for fit in list(self.saved.values())[:1]:
            reading = fit.kind.filled_into(reading)
        read = evidence_in_each({name: run for name, run in runs.items() if isinstance(run, Table)}, reading)
        self.evidence = {name: run if isinstance(run, Fit) else read[name] for name, run in runs.items()}
        tallies = {name: found.tally for name, found in self.evidence.items()}
        self.systems = len(tallies) > 1 and not merging.judged_the_same_outputs(tallies) if systems is None else systems

    def alone(self, name: str) -> Fit:
        saved, options = self.saved.get(name), self.options_for(name)
        as_it_was = saved and options.saved == saved.options.saved | {"level": options.level}
        if saved and as_it_was and self._gold_of(name) is None and not options.calibration:
            return replace(saved, options=replace(saved.options, level=options.level))
        self._require_calibration([name])
        return fit_evidence(self.with_gold(name), options)

    def split_by(self, column: str, name: str | None = None) -> Fit:
        """One run, with a rate for each value of a column."""
        name = name or next(iter(self.evidence))
        if column not in self.evidence[name].tally.items:  # the systems of pairs
            return self.alone(name)
        self._require_calibration([name])
        found, options = self.with_gold(name), self.options_for(name)
        if pd.api.types.is_numeric_dtype(own := found.tally.items[column]):
            found = replace(
                found, tally=replace(found.tally, items=found.tally.items.assign(**{column: own.map(as_name)}))
            )
        return fit_evidence(found, replace(options, covariates=list(dict.fromkeys([*options.covariates, column]))))

    def by_system(self) -> "dict[str | None, Runs]":
        """Where the runs hold the same several systems, the runs of each. Else themselves, under None."""
        first, *others = (found.tally.systems for found in self.evidence.values())
        if not first or any(other != first for other in others):
            return {None: self}
        labelled, parts = {name: self.with_gold(name) for name in self.evidence}, dict[str | None, Runs]()
        for system in first:
            part = parts[system] = copy(self)
            vars(part).pop("together", None)
            part.options = replace(self.options, gold=None)
            part.evidence = {name: replace(own, tally=own.tally.of_system(system)) for name, own in labelled.items()}
        return parts

    def with_gold(self, name: str) -> Evidence:
        return with_more_gold(self.evidence[name], self._gold_of(name), self.options)

    def options_for(self, name: str) -> Options:
        return self.options.after(self.saved[name].options) if name in self.saved else self.options

    @cached_property
    def together(self) -> Fit:
        if len(self.evidence) == 1:
            return self.alone(next(iter(self.evidence)))
        self._require_one_question()
        self._require_calibration(list(self.evidence))
        apart = self.systems or self._gold_is_by_run
        runs = {name: self.with_gold(name) if apart else found for name, found in self.evidence.items()}
        merge = merging.one_after_another if self.systems else merging.side_by_side
        findings = tuple(finding for found in runs.values() for finding in found.reading.findings)
        left_out = sum(found.reading.calls_left_out for found in runs.values())
        reading = replace(next(iter(runs.values())).reading, findings=findings, calls_left_out=left_out)
        joined = Evidence(merge({name: found.tally for name, found in runs.items()}), reading)
        options = replace(self.options, covariates=[*self.options.covariates, *["run"] * self.systems])
        for name in {"method", "level"} - options.asked:
            if len(shared := {fit.options.saved[name] for fit in self.saved.values()}) == 1:
                options = replace(options, **{name: shared.pop()})
        return fit_evidence(joined if apart else with_more_gold(joined, options.gold, options), options)

    @property
    def overlap(self) -> str:
        items, tallies = self.together.tally.items, [found.tally for found in self.evidence.values()]
        if len(tallies) == 1:
            return f"Compared on {count(len(items), 'item')}."
        if self.systems:
            each = " and ".join(f"{merging.cases(tally).nunique():,}" for tally in tallies)
            paired = count(items["case"].nunique(), "common case")
            return f"The runs hold different outputs, and are paired on their {paired}, of {each}."
        each = " and ".join(f"{len(tally.items):,}" for tally in tallies)
        return f"Compared on the runs' {count(len(items), 'common item')}, of {each}."

    def _require_read_alike(self) -> None:
        for name, fit in self.saved.items():
            own = fit.reading.criterion
            others = [asked for asked in self.options.criteria if full_name(asked, [own or ""]) != own]
            if others or not fit.kind.satisfies(self.options):
                raise InputError(
                    f"{quote(name)} is a result, whose verdicts were already read as "
                    f"{listing(fit.kind.classes)}. To read them otherwise, give the verdicts themselves."
                )

    def _require_one_question(self) -> None:
        criteria = sorted({own for found in self.evidence.values() if (own := found.reading.criterion) is not None})
        if len(criteria) > 1 and not self.options.same_question:
            raise InputError(
                f"The runs answer different criteria, {listing(criteria)}. If those are rubrics for one question, say "
                "so with `same_question=True`."
            )

    def _require_calibration(self, names: list[str]) -> None:
        """Only new gold can take the place of a calibration, and only of one that has drifted."""
        applied = [name for name in names if name in self.saved and self.saved[name].method == "calibrated"]
        applied = [name for name in applied if self.options.gold is None or not self.saved[name].found("drift")]
        if applied and not self.options.calibration:
            raise InputError(f"{quote(applied[0])} was made with a calibration. Give that again, as `calibration=`.")

    @property
    def _gold_is_by_run(self) -> bool:
        gold = self.options.gold
        return isinstance(gold, Mapping) and bool(gold) and set(gold) <= set(self.evidence)

    def _gold_of(self, name: str) -> Any:
        gold = self.options.gold
        if self._gold_is_by_run:
            return gold.get(name)
        if not self.systems or gold is None or gold is False:
            return gold
        if (own := gold_by_output(self.evidence[name], gold, self.options.encoding)) is not None:
            return own if len(own) else None
        if isinstance(gold, list | tuple) and len(gold) == len(self.evidence):
            return gold[list(self.evidence).index(name)]
        raise InputError(
            "The runs hold different outputs, so each has its own gold. Give `gold=` once for each run, in the "
            f'order {listing(self.evidence)}, or put a "gold" column in each.'
        )


def runs_of(
    sources: Sequence[Any], options: Mapping[str, Any], names: Sequence[str] | None = None, systems: bool | None = None
) -> Runs:
    asked = options_of(options)
    return Runs(open_runs(runs_by_name(sources, names), asked, systems), asked, systems)


def fit_each_criterion(source: Any, options: Mapping[str, Any]) -> Criteria:
    if len(given := list_of_runs(source)) == 1 and is_result(given[0]):
        fit = runs_of(given, options).together
    else:
        asked = options_of(options)
        table = gather_for_fit(source, asked)
        if several := _in_turn({"": table}, asked, partial(fit_table, table)):
            return several
        fit = fit_table(table, asked)
    return {fit.reading.criterion or ONLY: fit}


def runs_by_criterion(
    sources: Sequence[Any], options: Mapping[str, Any], names: Sequence[str] | None = None, systems: bool | None = None
) -> Mapping[str, Runs | Unanswered]:
    """For each criterion, the runs that hold it. With only one, its name is empty."""
    asked = options_of(options)
    given = runs_by_name([list(sources)] if len(sources) == 1 and isinstance(sources[0], Overview) else sources, names)
    for name, source in given.items():
        if isinstance(source, Overview) and len(given) > 1:
            raise InputError("An overview goes alone. Give its verdicts instead, or the result of one criterion.")
        if isinstance(source, Overview):
            return _of_overview(name, criteria_in(source), asked)
    runs = open_runs(given, asked, systems)

    def holding(own: Options) -> Runs:
        return Runs({name: run for name, run in runs.items() if own.criterion in _held(run)}, own, systems)

    return _in_turn(runs, asked, holding) or {"": Runs(runs, asked, systems)}


def _of_overview(run: str, criteria: Criteria, options: Options) -> dict[str, Runs | Unanswered]:
    criteria = {name: criteria[name] for name in resolve_criteria(options.criteria, list(criteria))} or criteria
    options = replace(options, criterion=None, among=(), in_turn=len(criteria) > 1)
    return {name: Runs({run: fit}, options) if isinstance(fit, Fit) else fit for name, fit in criteria.items()}


def _in_turn(runs: Mapping[str, Run], options: Options, answer: Callable[[Options], T]) -> dict[str, T | Unanswered]:
    """Empty, where there is only one to answer. A criterion that cannot be counted does not stop the others."""
    answers: dict[str, T | Unanswered] = {}
    for name in _criteria_to_answer(runs, options):
        own = replace(options, criterion=name, in_turn=True)
        try:
            answers[name] = answer(own)
        except UncountedError as fault:
            answers[name] = unanswered([run for run in runs.values() if isinstance(run, Table)], own, fault)
    reasons = why_unanswered(answers)
    if reasons and len(reasons) == len(answers):
        raise InputError(f"No criterion can be counted. {reasons[0]}")
    return answers


def _criteria_to_answer(runs: Mapping[str, Run], options: Options) -> list[str]:
    settled = options.criterion is not None or options.same_question or isinstance(options.calibration, Fit)
    if settled or (all(len(_held(run)) < 2 for run in runs.values()) and not options.among):
        return []
    names = sorted({name for run in runs.values() for name in _held(run)})
    names = resolve_criteria(options.among, names) or names
    if len(names) > limits.CRITERIA:
        raise InputError(
            f"There are {len(names):,} criteria, and the limit is {limits.CRITERIA}. If each item has a rubric of its "
            "own, rename that column. Else choose one with `criterion=`."
        )
    for name, run in runs.items():
        if where := _without_criterion(name, run):
            raise InputError(
                f"{where}: no criterion is named, while the other verdicts answer {listing(names)}. Give it a "
                '"criterion" column, or fit it by itself.'
            )
    return names


def _held(run: Run) -> Sequence[str]:
    return run.criteria if isinstance(run, Table) else list(filter(None, [run.reading.criterion]))


def _without_criterion(name: str, run: Run) -> str | None:
    """Where verdicts stand that would fall under no criterion, and so be lost."""
    if isinstance(run, Fit):
        return None if _held(run) else quote(name)
    nameless = run.rows.reindex(columns=["criterion"])["criterion"].isna()
    return place(run.rows, nameless) if nameless.any() else None
