"""`read`, `fit`, `overview`, `load` and the bundled verdicts."""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import fields, replace
from operator import itemgetter
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from llm_judge_lsm.core.doubts import Doubt, doubts_in, revised
from llm_judge_lsm.core.fit import Criteria, Fit, fits_in, why_unanswered, with_doubts_revised
from llm_judge_lsm.core.options import Options, ReadOptions
from llm_judge_lsm.core.schema import STANDS_FOR
from llm_judge_lsm.core.warn import warn
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.display.saved import load_fit
from llm_judge_lsm.display.text.printouts import counts_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows
from llm_judge_lsm.reading.gather import gather
from llm_judge_lsm.reading.interpret import interpret
from llm_judge_lsm.reading.roles.verdicts import OnlyLabelsError
from llm_judge_lsm.reading.table import Table

from .opening import fit_each_criterion
from .pipeline import methods
from .result import Overview, Result, announce_each, fitted
from .rivals import Trials, weighing, weighing_answers

Verb = TypeVar("Verb", bound=Callable[..., Any])


def takes(options: type[ReadOptions]) -> Callable[[Verb], Verb]:
    """Spells out a verb's `**options` in its signature and its docstring, for `help` and for completion."""

    def spell_out(verb: Verb) -> Verb:
        signature = inspect.signature(verb)
        *named, _ = signature.parameters.values()
        added = [
            inspect.Parameter(field.name, inspect.Parameter.KEYWORD_ONLY, default=field.default, annotation=field.type)
            for field in fields(options)
            if field.metadata and field.name not in signature.parameters
        ]
        vars(verb)["__signature__"] = signature.replace(parameters=[*named, *added])
        meanings = (f"{name}: {meaning}." for name, meaning in options.meanings().items())
        verb.__doc__ = "\n".join([inspect.cleandoc(verb.__doc__ or ""), *meanings])
        return verb

    return spell_out


@takes(ReadOptions)
def read(source: Any, **options: Any) -> pd.DataFrame:
    """Read verdicts into a table with one row a verdict, in which a yes/no verdict is 1, 0 or missing.

    source: a DataFrame, a file, a folder, a list of them, or a dict of them by run name; or a list of verdicts.
    """

    def table_under(keywords: Mapping[str, Any]) -> Table:
        asked = ReadOptions.of(keywords)
        return interpret(gather(source, asked), asked)

    table = table_under(options)
    if not doubts_in(table.findings):
        return table.to_frame()
    revise = weighing_answers(
        table.findings, [source], options, _summary(table), lambda rival: _summary(table_under(rival)), itemgetter(0)
    )
    findings = revised(table.findings, revise)
    return replace(table, findings=tuple(revised(findings, Doubt.closed))).to_frame()


def _summary(table: Table) -> tuple[str, object]:
    """A table's counts in words, and all that they come from in a form that can be compared."""
    frame = table.to_frame()
    cells = frame.filter(["item", "system", "criterion", "judge", "verdict", "gold", "gold_source", STANDS_FOR])
    if len(table.criteria) < 2:  # a sole criterion or judge may go by the name of whichever column was read
        cells = cells.drop(columns="criterion", errors="ignore")
    if cells["judge"].nunique() < 2:
        cells = cells.drop(columns="judge")
    digest = pd.util.hash_pandas_object(cells.dropna(axis="columns", how="all"), index=False).sum()
    kind = table.kind and (table.kind.claim, table.kind.points.tolist())
    return counts_text(frame), (int(digest), kind)


@takes(Options)
def fit(verdicts: Any, method: str = "auto", **options: Any) -> Result:
    """Estimate each item's true label, each judge's error rates and the prevalence.

    verdicts: whatever `read` takes.
    """
    if _may_be_a_table(method):
        if "gold" in options or not _holds_only_labels(method):
            raise InputError(
                "The second argument of fit is its method. For people's labels, say lsm.fit(verdicts, gold=labels). "
                "For two runs, say lsm.fit([first, second]), or for the change between them, lsm.diff(first, second)."
            )
        method, options = "auto", {"gold": method, **options}
    return fitted(verdicts, {"method": method, **options})


def _may_be_a_table(method: object) -> bool:
    return bool(Path(method).suffix) and method not in methods() if isinstance(method, str) else method is not None


def _holds_only_labels(table: Any) -> bool:
    try:
        columns = read_rows(table, {}, None, "the table")[0].columns
        if {"gold", "gold_source"} <= set(columns) and "verdict" not in columns:  # a sheet, whatever else it shows
            return True
        gather(table, ReadOptions())
    except InputError as fault:
        return isinstance(fault, OnlyLabelsError)
    return False


@takes(Options)
def overview(source: Any, **options: Any) -> Overview:
    """Fit each criterion of a source by itself. One that cannot be counted is named in a warning, and left out.

    source: whatever `read` takes, a result, or a saved one.
    """
    return overview_of(weighed_criteria(source, options))


def weighed_criteria(source: Any, options: Mapping[str, Any]) -> Criteria:
    """The fits of the best reading, whose doubts say what each rival gives."""

    def fits_under(keywords: Mapping[str, Any]) -> list[Fit]:
        return list(fits_in(fit_each_criterion(source, keywords)).values())

    criteria = fit_each_criterion(source, options)
    revise = weighing(list(fits_in(criteria).values()), Trials([source], options, fits_under).under)
    return with_doubts_revised(criteria, revise)


def overview_of(criteria: Criteria) -> Overview:
    for reason in why_unanswered(criteria):
        warn(reason)
    fits = fits_in(criteria)
    return Overview(criteria, dict(zip(fits, announce_each(fits.values()), strict=True)))


def load(path: PathLike) -> Result:
    """Open a result that `Result.save` wrote."""
    return Result(load_fit(path))


def demo_verdicts() -> pd.DataFrame:
    """Real verdicts of google/flan-t5-base, under two prompts and two temperatures, on 300 made-up questions.

    "truth" has every item's true label, which is known by construction, and "gold" shows 30 of them.
    """
    return read(Path(__file__).parents[1] / "data" / "flan_t5.csv.gz")
