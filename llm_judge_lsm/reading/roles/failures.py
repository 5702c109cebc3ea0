"""The evidence that a column marks failed calls, beside which a verdict such as 0 is only a stand-in."""

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import BLANKS, as_text
from llm_judge_lsm.core.columns import factorized
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import CRITERION, FAILED_CALL, GRADE, JUDGE, MISHAP, OF_A_CALL, REASON, WENT_WELL
from llm_judge_lsm.core.schema import CALL_FAILED
from llm_judge_lsm.core.words import count, listing

from .column import Column, Kind, as_scores, meanings
from .layout import Choice, Layout, by_columns, columns_option, weigh

OF_THE_JUDGE = r"(?i)pars(e|ing|able)|json|judg|grad(er|ing)|evaluat|scoring|extract"
OF_THE_SYSTEM = r"(?i)\b(model|agent|assistant|candidate|student|sql|code|tool)\b|max(imum)?[ _](steps|turns)"
OF_A_PROGRAM = r"(?i)assert|syntax|compil|(name|index|indentation|zerodivision|import)error"  # that was under test
OF_A_MISHAP = MISHAP | WENT_WELL | {"message", "msg", "status", "detail", "details", "code", "has", "had", "out"}
ALL_WELL = {*BLANKS, "no", "false", "0", "0.0", "ok", "[]", "{}", "no error", "success"}


def marks(column: Column, told: bool = False) -> np.ndarray:
    """The rows in which the column says that something went wrong."""
    if column.kind is Kind.FLAG and (told or column.has(MISHAP, WENT_WELL)) and "status" not in column.words:
        went_wrong = 0 if column.has(WENT_WELL) and not column.has(MISHAP) else 1
        return as_scores(column.cells).eq(went_wrong).to_numpy()
    codes, values = factorized(column.cells)
    texts = pd.Series(values if pd.api.types.is_string_dtype(values) else [*map(as_text, values)], dtype=str)
    if column.has(MISHAP) and column.kind is not Kind.NUMBER and "status" not in column.words:
        marked = ~texts.str.strip().str.lower().isin(ALL_WELL)
    else:
        marked = texts.str.match(FAILED_CALL)
    return np.append(marked.to_numpy(bool), False)[codes]


def _may_mark(column: Column) -> bool:
    is_a_text = column.has(REASON, JUDGE) and column.kind is not Kind.NUMBER
    is_a_status = column.has(frozenset(("status", "state"))) or (column.has(GRADE) and column.kind is not Kind.NUMBER)
    return (column.has(MISHAP, WENT_WELL) or is_a_text or is_a_status) and not column.is_gold


def _is_for(marker: Column, verdicts: Column, among: list[Column]) -> bool:
    """Beside "tone_score" and "depth_score", a "tone_error" is for the first, and an "error" for both."""

    def names(column: Column) -> bool:
        is_named = bool(column.subject or column.model)
        return is_named and set(column.subject) <= set(marker.words) and column.model == marker.model

    return names(verdicts) or not any(map(names, among))


def _points(marker: Column, verdicts: list[Column]) -> float | None:
    """Above 0, it more likely marks failed calls than not. None if that would change no count."""
    failed = marks(marker)
    if not failed.any():
        return None
    meant = [column for column in verdicts if _is_for(marker, column, verdicts)]
    stand_ins = [meanings(column.cells[failed]).dropna() for column in meant]
    if not any(len(values) for values in stand_ins):
        return None
    is_one_value = all(values.nunique() <= 1 for values in stand_ins)
    its_share = meanings(meant[0].cells).isin(stand_ins[0].head(1)).to_numpy()
    by_chance = failed.sum() * -np.log(max(its_share.mean(), 0.01))
    messages = marker.cells[failed].head(50).map(as_text).astype(str)
    says_so = marker.kind is not Kind.FLAG and messages.str.match(FAILED_CALL).mean() > 0.5
    is_about_a_call = marker.has(OF_A_CALL)
    blames_the_judge = messages.str.count(OF_THE_JUDGE).all() and not messages.str.count(OF_THE_SYSTEM).any()
    names_the_judge = messages.str.count("(?i)judge|grader").all()
    is_the_judges = marker.has(JUDGE) or is_about_a_call or (says_so and (blames_the_judge or names_the_judge))
    is_the_top = as_scores(stand_ins[0]).eq(as_scores(meant[0].sample).max()).any()
    explains_each_fail = meant[0].kind is not Kind.NUMBER and not (its_share & ~failed).any()
    names_a_fault = not is_about_a_call and (marker.unknown_words - OF_A_MISHAP or marker.mentions(CRITERION))
    return weigh(
        (-4, True),
        (2, marker.has(MISHAP) or says_so),
        (0.5, marker.has(MISHAP) and says_so),
        (3, is_the_judges),
        (1 + min(by_chance, 2) if is_one_value else -5, True),
        (-2, is_one_value and is_the_top and not says_so),
        (-2.5 if is_the_judges else -3.5, explains_each_fail and not says_so),
        (-3, names_a_fault and not (says_so and (is_the_judges or not marker.has(MISHAP)))),
        (-2.5, not is_the_judges and messages.str.count(OF_A_PROGRAM).any()),
    )


def is_about_the_call(layout: Layout, column: Column, graded: list[Column]) -> bool:
    """Whether a column that could be verdicts rather says how the judge's call went."""
    if column.has(MISHAP) and (column.has(JUDGE, OF_A_CALL) or not column.has(GRADE, frozenset(["failed"]))):
        return not column.mentions(CRITERION)
    if not column.has(WENT_WELL) or column.kind is not Kind.FLAG:
        return False
    failed = marks(column)
    scores = [other for other in graded if other is not column and other.has(GRADE)]
    leaves_them_empty = failed.any() and any(meanings(other.cells[failed]).isna().all() for other in scores)
    cuts_none = not any(layout.table.implies(other, column) for other in scores)
    marks_some = cuts_none and any((_points(column, [other]) or 0) > 0 for other in scores)
    return (column.has(OF_A_CALL) and len(graded) > 1) or leaves_them_empty or marks_some


def _markers(layout: Layout) -> dict[str, float]:
    if CALL_FAILED in layout.roles or not layout.verdicts:
        return {}
    texts = [*layout.of("reason"), *(grade.texts["reason"] for grade in layout.grades if "reason" in grade.texts)]
    candidates = [*filter(_may_mark, layout.free), *map(layout.table.__getitem__, texts)]
    points = {column.name: _points(column, layout.verdicts) for column in candidates}
    return {name: value for name, value in points.items() if value is not None}


def choices(layout: Layout) -> list[Choice]:
    points = _markers(layout)
    if not points:
        return []
    names = [name for name in points if points[name] > 0] or [max(points, key=points.__getitem__)]
    claim = f"the rows marked in {listing(names, 3)} are failed calls of the judge"
    denial = f"the verdicts count whatever {listing(names, 3)} may say"
    return [
        Choice(0, layout, by_columns(denial, call_failed=[])),
        Choice(max(points.values()), layout.having(call_failed=names), by_columns(claim, call_failed=names)),
    ]


def passed_over(layout: Layout) -> list[Finding]:
    names = [
        name for name in _markers(layout) if layout.table[name].kind is not Kind.FLAG or layout.table[name].has(MISHAP)
    ]
    if not names:
        return []
    remedy = columns_option(CALL_FAILED, names[0])
    return [note("unread_column", f"Not read as marks of failed calls: {listing(names, 3)}. For that, say {remedy}.")]


def without_failed_calls(layout: Layout) -> tuple[pd.DataFrame, list[Finding]]:
    """The table with no verdict in the rows that are marked, and a note of it."""
    table, names = layout.table.table, layout.of(CALL_FAILED)
    marked = {layout.table[name]: marks(layout.table[name], told=CALL_FAILED in layout.named) for name in names}
    calls = 0
    for column in layout.verdicts if names else ():
        rows = [failed for marker, failed in marked.items() if _is_for(marker, column, layout.verdicts)]
        if rows and (failed := np.any(rows, axis=0)).any():
            table = table.assign(**{column.name: column.cells.astype(object).mask(failed)})
            calls += failed.sum()
    if not calls:
        return table, []
    undo = f"To count their verdicts, say {columns_option(CALL_FAILED)}."
    return table, [note("failed_calls", f"Read {count(calls, 'failed call')} from {listing(names, 3)}. {undo}")]
