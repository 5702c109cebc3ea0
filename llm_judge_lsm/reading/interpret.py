"""The second step of reading: the criterion that was asked for, its gold, and what the values mean."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from llm_judge_lsm import answers
from llm_judge_lsm.answers.parsing import Unparsed
from llm_judge_lsm.answers.score import from_the_score_column, with_the_usual_cut
from llm_judge_lsm.answers.unsettled import as_meant_for
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.columns import by_value, in_one_spelling
from llm_judge_lsm.core.findings import Finding, detail
from llm_judge_lsm.core.headings import FAULT, Heading
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.schema import BY_RATER
from llm_judge_lsm.core.words import option
from llm_judge_lsm.errors import InputError

from .cleaning import cleaned
from .gold.given import given_gold
from .gold.majority import unpacked
from .gold.matching import attach_gold
from .shapes.criteria import criteria_of, on_criteria
from .table import Table, with_types

LOWER = "lower_is_better"  # the column in which a harness's reader marks such rows
NEGATIONS = frozenset(("no", "not", "non", "free", "without", "avoids", "avoid"))


def interpret(table: Table, options: ReadOptions) -> Table:
    earlier, findings = table.kind, list(table.findings)
    classes = list(options.classes or (earlier.classes if earlier else ()))
    if options.positive is not None:
        classes.append(options.positive)
    rows = table.rows.drop(columns=BY_RATER, errors="ignore") if options.gold is False else unpacked(table.rows)
    rows, about_cells = cleaned(on_criteria(rows, options.criteria), options, classes)
    findings += about_cells

    wants_scores = options.scale == SCORE and not (earlier and earlier.keeps_scores)
    if wants_scores:
        rows, options, about_scores = from_the_score_column(rows, options, was_read=earlier is not None)
        earlier = None
        findings += about_scores
    if options.in_turn:
        options = as_meant_for(rows["verdict"], options)
    if wants_scores and options.scale == SCORE and options.threshold is None:
        options, about_cut = with_the_usual_cut(rows, options)
        findings += about_cut
    rows, options = in_its_direction(rows, options, table.criteria)

    rows, labels, about_gold = _with_gold(rows, table, options)
    if labels is not None:
        labels = cleaned(labels, options, classes)[0]
    rows, kind, about_values = answers.parse(Unparsed(rows, labels, options, earlier, attach_gold))
    findings += about_gold + about_values
    if kind is not None:
        faults = [name for name in (*criteria_of(rows), *table.topics) if _is_a_fault(name)]
        findings += kind.doubts_on_direction(faults, options)
    return replace(table, rows=with_types(rows), kind=kind, findings=tuple(findings))


def _with_gold(
    rows: pd.DataFrame, table: Table, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Finding]]:
    """The rows with their own gold, unless that is to be ignored, and the labels that stand apart from them."""
    if options.gold is False:
        had_gold = table.labels is not None or (
            "gold" in rows and in_one_spelling(rows["gold"], options.missing).notna().any()
        )
        said = [detail("gold_ignored", "The gold column was ignored, as asked.")] * bool(had_gold)
        return rows.drop(columns=["gold", "gold_source"], errors="ignore"), None, said
    given, said = given_gold(options, rows, table.criteria)
    own = table.labels
    if own is not None and "criterion" in own:
        own = own[own["criterion"].isin(criteria_of(rows)).to_numpy()]
    parts = [part for part in (own, given) if part is not None and len(part)]
    return rows, pd.concat(parts) if parts else None, said


def in_its_direction(
    table: pd.DataFrame, options: ReadOptions, criteria: Sequence[str]
) -> tuple[pd.DataFrame, ReadOptions]:
    """The rows that a reader marked need no option. Of a source's several `criteria`, it is for those of a fault."""
    if options.lower_is_better and (options.criterion is None or options.in_turn):
        faults, here = set(filter(_is_a_fault, criteria)), set(criteria_of(table))
        if faults & here and here - faults and not getattr(options, "same_question", False):
            first = option("criterion", min(faults & here))
            raise InputError(f"Low is better on only some of the criteria. Read one at a time, as with {first}.")
        options = replace(options, lower_is_better=bool(faults & here or not faults))
    if LOWER not in table:
        return table, options
    low, table = table[LOWER].eq(True).to_numpy(), table.drop(columns=LOWER)
    if not low.any():
        return table, options
    if not isinstance(cut := options.threshold, int | float):
        return table, replace(options, lower_is_better=False)
    if low.all():
        return table, replace(options, lower_is_better=True)
    words = by_value(
        table["verdict"], lambda own: own if (n := as_number(own)) is None else "pass" if n <= cut else "fail", object
    )
    table = table.assign(verdict=words.where(low, table["verdict"].astype(object)))
    return table, replace(options, lower_is_better=False)


def _is_a_fault(name: str) -> bool:
    """A whole sentence may ask for the opposite, as "The reply avoids bias" does."""
    heading = Heading(name)
    return heading.mentions(FAULT) and not heading.has(NEGATIONS) and len(name.split()) < 5
