"""A source with several criteria, answered one criterion after another."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.words import listing, quote
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered, why_unanswered
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.evidence import gather_for_fit, unanswered
from llm_judge_lsm.sources.files.paths import listed
from llm_judge_lsm.sources.files.places import place
from llm_judge_lsm.sources.shapes.criteria import chosen
from llm_judge_lsm.sources.table import Table
from llm_judge_lsm.sources.values.mixed import UncountedError

from .overview import Overview, criteria_in
from .pipeline import fit_table
from .result import is_result, options_of
from .runs import Run, Runs, named, opened, runs_of

T = TypeVar("T")


ONLY = "all"  # the name of a source's one criterion, where it gives none


def fit_each_criterion(source: Any, options: Mapping[str, Any]) -> Criteria:
    if len(given := listed(source)) == 1 and is_result(given[0]):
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
    given = named([list(sources)] if len(sources) == 1 and isinstance(sources[0], Overview) else sources, names)
    for name, source in given.items():
        if isinstance(source, Overview) and len(given) > 1:
            raise InputError("An overview goes alone. Give its verdicts instead, or the result of one criterion.")
        if isinstance(source, Overview):
            return _of_overview(name, criteria_in(source), asked)
    runs = opened(given, asked, systems)

    def holding(own: Options) -> Runs:
        return Runs({name: run for name, run in runs.items() if own.criterion in _held(run)}, own, systems)

    return _in_turn(runs, asked, holding) or {"": Runs(runs, asked, systems)}


def _of_overview(run: str, criteria: Criteria, options: Options) -> dict[str, Runs | Unanswered]:
    criteria = {name: criteria[name] for name in chosen(options.criteria, list(criteria))} or criteria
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
    names = chosen(options.among, names) or names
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
