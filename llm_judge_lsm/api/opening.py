"""From what a user passed to `Runs`, criterion by criterion."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeVar

from llm_judge_lsm.answers.parsing import UncountedError
from llm_judge_lsm.core import limits
from llm_judge_lsm.core.columns import place
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered, why_unanswered
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.evidence import gather_for_fit, unanswered
from llm_judge_lsm.reading.files.paths import is_runs_by_name, list_of_runs, named_runs, run_names
from llm_judge_lsm.reading.following import follow_ups
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.shapes.criteria import resolve_criteria
from llm_judge_lsm.reading.shapes.overlap import common_text, numbered_by_text
from llm_judge_lsm.reading.table import Table

from .pipeline import fit_table
from .result import Overview, criteria_in, is_result, opened_fit, options_of
from .runs import Run, Runs, without_gold

T = TypeVar("T")

ONLY = "all"  # the name of a source's one criterion, where it gives none


def runs_of(
    sources: Sequence[Any], options: Mapping[str, Any], names: Sequence[str] | None = None, systems: bool | None = None
) -> Runs:
    asked = options_of(options)
    return Runs(open_runs(runs_by_name(sources, names), asked, systems), asked, systems)


def runs_by_name(sources: Sequence[Any], names: Sequence[str] | None) -> dict[str, Any]:
    """Each run's source by its name, whether they were passed one by one, as a list, or as a dict by name."""
    passed: Any = sources[0] if len(sources) == 1 else list(sources)
    if names is None and is_runs_by_name(passed):
        named = {str(name): source for name, source in passed.items()}
    else:
        runs = list_of_runs(passed)
        if names is not None and not len(set(names)) == len(names) == len(runs):
            raise InputError(f"`names=` needs a different name for each of the {len(runs)} runs.")
        named = dict(zip(map(str, names or run_names(runs)), runs, strict=True))
    if not named:
        raise InputError("No runs were given. Pass results, saved results or files of verdicts.")
    return named


def open_runs(sources: Mapping[str, Any], options: Options, systems: bool | None = None) -> dict[str, Run]:
    """Each source as a run. A log and those that follow it up are one, unless they alone were given as two systems."""
    runs = {name: open_run(source, options) for name, source in sources.items()}
    tables = {name: run for name, run in runs.items() if isinstance(run, Table)}
    if options.gold is None:  # a sheet of gold goes by one run's own row numbers
        runs.update(matched_by_text(runs))
    if systems and len(runs) == 2:
        return runs
    for first, later in follow_ups(tables).items():
        runs = {name: run for name, run in runs.items() if name not in later}
        parts = [part for name in (first, *later) for part in named_runs(sources[name]).values()]
        runs[first] = gather(parts, options)
    return runs


def open_run(source: Any, options: Options) -> Run:
    return opened_fit(source) if is_result(source) else gather_for_fit(source, without_gold(options))


def matched_by_text(runs: Mapping[str, Run]) -> dict[str, Run]:
    """Runs without ids, with one number for each text, as their rows may stand in any order. Of other runs, none."""
    tables = {name: run for name, run in runs.items() if isinstance(run, Table)}
    rows = {name: table.rows for name, table in tables.items()}
    go_by_rows = len(tables) == len(runs) > 1 and all(
        table.numbered and table.labels is None for table in tables.values()
    )
    column = common_text(rows) if go_by_rows else None
    if column is None:
        return {}
    return {name: replace(tables[name], rows=matched) for name, matched in numbered_by_text(rows, column).items()}


# Criterion by criterion


def fit_each_criterion(source: Any, options: Mapping[str, Any]) -> Criteria:
    sources = list_of_runs(source)
    if len(sources) == 1 and is_result(sources[0]):
        fit = runs_of(sources, options).together
    else:
        asked = options_of(options)
        table = gather_for_fit(source, asked)
        if several := _answer_in_turn({"": table}, asked, partial(fit_table, table)):
            return several
        fit = fit_table(table, asked)
    return {fit.reading.criterion or ONLY: fit}


def runs_by_criterion(
    sources: Sequence[Any], options: Mapping[str, Any], names: Sequence[str] | None = None, systems: bool | None = None
) -> Mapping[str, Runs | Unanswered]:
    """For each criterion, the runs that hold it. With only one, its name is empty."""
    asked = options_of(options)
    if len(sources) == 1 and isinstance(sources[0], Overview):
        # By itself, it would be taken for a dict of runs, and in a list for a record.
        sources, names = [{(names or ["run 1"])[0]: sources[0]}], None
    named = runs_by_name(sources, names)
    for name, source in named.items():
        if isinstance(source, Overview):
            if len(named) > 1:
                raise InputError("An overview goes alone. Give its verdicts instead, or the result of one criterion.")
            return _runs_of_overview(name, criteria_in(source), asked)
    return on_each_criterion(open_runs(named, asked, systems), asked, partial(Runs, systems=systems))


def on_each_criterion(
    runs: Mapping[str, Run], options: Options, counted: Callable[[Mapping[str, Run], Options], Runs]
) -> Mapping[str, Runs | Unanswered]:
    def on_one_criterion(narrowed: Options) -> Runs:
        return counted({name: run for name, run in runs.items() if narrowed.criterion in _criteria_of(run)}, narrowed)

    return _answer_in_turn(runs, options, on_one_criterion) or {"": counted(runs, options)}


def _runs_of_overview(run_name: str, criteria: Criteria, options: Options) -> dict[str, Runs | Unanswered]:
    if chosen := resolve_criteria(options.criteria, list(criteria)):
        criteria = {name: criteria[name] for name in chosen}
    options = replace(options, criterion=None, among=(), in_turn=len(criteria) > 1)
    return {name: Runs({run_name: fit}, options) if isinstance(fit, Fit) else fit for name, fit in criteria.items()}


def _answer_in_turn(
    runs: Mapping[str, Run], options: Options, answer: Callable[[Options], T]
) -> dict[str, T | Unanswered]:
    """The answer on each criterion, or nothing where there is only one. One that cannot be counted stops no other."""
    answers: dict[str, T | Unanswered] = {}
    for criterion in _criteria_to_answer(runs, options):
        narrowed = replace(options, criterion=criterion, in_turn=True)
        try:
            answers[criterion] = answer(narrowed)
        except UncountedError as fault:
            answers[criterion] = unanswered([run for run in runs.values() if isinstance(run, Table)], narrowed, fault)
    reasons = why_unanswered(answers)
    if reasons and len(reasons) == len(answers):
        raise InputError(f"No criterion can be counted. {reasons[0]}")
    return answers


def _criteria_to_answer(runs: Mapping[str, Run], options: Options) -> list[str]:
    """The criteria to fit one by one. Empty where the options name one, or no run holds several."""
    if options.criterion is not None or options.same_question or isinstance(options.calibration, Fit):
        return []
    if not options.among and all(len(_criteria_of(run)) < 2 for run in runs.values()):
        return []
    criteria = sorted({criterion for run in runs.values() for criterion in _criteria_of(run)})
    criteria = resolve_criteria(options.among, criteria) or criteria
    if len(criteria) > limits.CRITERIA:
        raise InputError(
            f"There are {len(criteria):,} criteria, and the limit is {limits.CRITERIA}. If each item has a rubric of "
            "its own, rename that column. Else choose one with `criterion=`."
        )
    for name, run in runs.items():
        if where := _place_without_criterion(name, run):
            raise InputError(
                f"{where}: no criterion is named, while the other verdicts answer {listing(criteria)}. Give it a "
                '"criterion" column, or fit it by itself.'
            )
    return criteria


def _criteria_of(run: Run) -> Sequence[str]:
    if isinstance(run, Table):
        return run.criteria
    return [run.reading.criterion] if run.reading.criterion else []


def _place_without_criterion(name: str, run: Run) -> str | None:
    """A name for the place of any verdicts that have no criterion, and so would be lost."""
    if isinstance(run, Fit):
        return None if _criteria_of(run) else quote(name)
    nameless = run.rows.reindex(columns=["criterion"])["criterion"].isna()
    return place(run.rows, nameless) if nameless.any() else None
