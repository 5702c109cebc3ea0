"""A source with several criteria, answered one criterion after another."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from llm_judge_lsm.basics import limits
from llm_judge_lsm.basics.require import require_choice
from llm_judge_lsm.basics.words import quote
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.evidence import evidence_in, gather_for_fit, unanswered
from llm_judge_lsm.sources.files.paths import listed
from llm_judge_lsm.sources.table import Table
from llm_judge_lsm.sources.values.binary import UncountedError

from .overview import Overview, criteria_in
from .pipeline import fit_evidence
from .result import options_of
from .runs import Runs, is_result, named, opened, runs_of

T = TypeVar("T")


ONLY = "all"  # the name of a source's one criterion, where it gives none


def fit_each_criterion(source: Any, options: Mapping[str, Any]) -> Criteria:
    if len(given := listed(source)) == 1 and is_result(given[0]):
        fit = runs_of(given, options).together
    else:
        asked = options_of(options)
        table = gather_for_fit(source, asked)
        if several := _in_turn([table], asked, lambda own: fit_evidence(evidence_in(table, own), own)):
            return several
        fit = fit_evidence(evidence_in(table, asked), asked)
    return {fit.reading.criterion or ONLY: fit}


def runs_by_criterion(
    sources: Sequence[Any], options: Mapping[str, Any], names: Sequence[str] | None = None, systems: bool | None = None
) -> Mapping[str, Runs | Unanswered]:
    """For each criterion, the runs that hold it. With only one, its name is empty."""
    asked = options_of(options)
    given = named([list(sources)] if len(sources) == 1 and isinstance(sources[0], Overview) else sources, names)
    (first, source), *others = given.items()
    if isinstance(source, Overview) and not others:
        return _of_overview(first, criteria_in(source), asked)
    runs = opened(given, asked)
    held = {name: run.criteria if isinstance(run, Table) else [run.reading.criterion] for name, run in runs.items()}

    def holding(own: Options) -> Runs:
        return Runs({name: run for name, run in runs.items() if own.criterion in held[name]}, own, systems)

    tables = [run for run in runs.values() if isinstance(run, Table)]
    return _in_turn(tables, asked, holding) or {"": Runs(runs, asked, systems)}


def _of_overview(run: str, criteria: Criteria, options: Options) -> dict[str, Runs | Unanswered]:
    if options.criterion is not None:
        require_choice("criterion", options.criterion, criteria)
        criteria = {options.criterion: criteria[options.criterion]}
    options = replace(options, in_turn=len(criteria) > 1)
    return {name: Runs({run: fit}, options) if isinstance(fit, Fit) else fit for name, fit in criteria.items()}


def _in_turn(tables: Collection[Table], options: Options, answer: Callable[[Options], T]) -> dict[str, T | Unanswered]:
    """One criterion that cannot be counted does not stop the others."""
    answers: dict[str, T | Unanswered] = {}
    for name in _criteria_to_answer(tables, options):
        own = replace(options, criterion=name, in_turn=True)
        try:
            answers[name] = answer(own)
        except UncountedError as fault:
            answers[name] = unanswered(tables, own, fault)
    reasons = {name: own.reason for name, own in answers.items() if isinstance(own, Unanswered)}
    if reasons and len(reasons) == len(answers):
        raise InputError(f"No criterion can be counted. {quote(min(reasons))}: {reasons[min(reasons)]}")
    return answers


def _criteria_to_answer(tables: Iterable[Table], options: Options) -> list[str]:
    """Empty, where the runs hold one each or the options settle on one."""
    held = [table.criteria for table in tables]
    if (
        options.criterion is not None
        or options.same_question
        or options.calibration
        or max(map(len, held), default=0) < 2
    ):
        return []
    if len(names := sorted({name for criteria in held for name in criteria})) > limits.CRITERIA:
        raise InputError(
            f"There are {len(names):,} criteria, and the limit is {limits.CRITERIA}. If each item has a rubric of its "
            "own, rename that column. Else choose one with `criterion=`."
        )
    return names
