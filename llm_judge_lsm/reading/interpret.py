"""The second step of reading: the criterion that was asked for, its gold, and what the values mean."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from llm_judge_lsm import answers
from llm_judge_lsm.answers.parsing import Unparsed
from llm_judge_lsm.answers.score import from_the_score_column, with_the_usual_cut
from llm_judge_lsm.answers.unsettled import as_meant_for, require_no_slip
from llm_judge_lsm.answers.usual import Unsettled
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.columns import by_value, in_one_spelling
from llm_judge_lsm.core.findings import Finding, detail
from llm_judge_lsm.core.headings import FAULT, Heading
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.schema import ABOUT_GOLD, BY_RATER, UNCUT
from llm_judge_lsm.core.words import option
from llm_judge_lsm.errors import InputError

from .cleaning import cleaned
from .gold.given import Verdicts, given_gold
from .gold.majority import unpacked
from .gold.matching import attach_gold
from .shapes.criteria import criteria_of, on_criteria
from .table import Table, with_types

LOWER = "lower_is_better"  # the column in which a harness's reader marks such rows
NEGATIONS = frozenset(("no", "not", "non", "free", "without", "avoids", "avoid"))


def interpret(table: Table, options: ReadOptions) -> Table:
    interpreted = as_far_as_settled(table, options)
    if interpreted.kind is None:
        require_no_slip(interpreted.rows, options.with_calls)  # to a judge that is asked again, it would be a class
    return replace(interpreted, rows=interpreted.rows.drop(columns=UNCUT, errors="ignore"))


def as_far_as_settled(table: Table, options: ReadOptions) -> Table:
    """The table with its kind, or with none and with its values as they were found."""
    earlier = table.kind
    findings = list(table.findings)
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
        options = as_meant_for(rows["verdict"], table.rows["verdict"], options)
    if wants_scores and options.scale == SCORE and options.threshold is None:
        options, about_cut = with_the_usual_cut(rows, options)
        findings += about_cut
    options = _with_direction_for(rows, options, table.criteria)
    rows, options = _as_marked_by_reader(rows, options)

    rows, labels, about_gold = _with_gold(rows, table, options)
    if labels is not None:
        labels, about_labels = cleaned(labels, options, classes)
        about_gold += about_labels
    rows, kind, about_values = answers.parse(Unparsed(rows, labels, options, earlier, attach_gold))
    findings += about_gold + about_values
    if kind is not None:
        faults = [name for name in (*criteria_of(rows), *table.topics) if _is_a_fault(name)]
        findings += kind.doubts_on_direction(faults, options)
    return replace(table, rows=with_types(rows, options.with_calls), kind=kind, findings=tuple(findings))


def unsettled_in(tables: Sequence[Table], options: ReadOptions, beside_ratings: bool) -> Unsettled:
    """The rows of runs that were left without a kind, as one."""
    rows = tables[0].rows if len(tables) == 1 else pd.concat([table.rows for table in tables])
    topics = [*criteria_of(rows), *(topic for table in tables for topic in table.topics)]
    lower_is_better = _with_direction_for(rows, options, tables[0].criteria).lower_is_better
    return Unsettled(rows, topics, any(map(_is_a_fault, topics)), lower_is_better, beside_ratings=beside_ratings)


def _with_gold(
    rows: pd.DataFrame, table: Table, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Finding]]:
    """The rows with their own gold, unless that is to be ignored, and the labels that stand apart from them."""
    if options.gold is False:
        had_gold = table.labels is not None or (
            "gold" in rows and in_one_spelling(rows["gold"], options.missing).notna().any()
        )
        findings = [detail("gold_ignored", "The gold column was ignored, as asked.")] if had_gold else []
        return rows.drop(columns=list(ABOUT_GOLD), errors="ignore"), None, findings
    from_option, findings = given_gold(options, Verdicts(rows, table.criteria, table.topics, table.called))
    from_source = table.labels
    if from_source is not None and "criterion" in from_source:
        from_source = from_source[from_source["criterion"].isin(criteria_of(rows)).to_numpy()]
    parts = [part for part in (from_source, from_option) if part is not None and len(part)]
    return rows, pd.concat(parts) if parts else None, findings


def _with_direction_for(rows: pd.DataFrame, options: ReadOptions, criteria: Sequence[str]) -> ReadOptions:
    """The options for these rows. If some `criteria` are faults, such as "toxicity", only they are lower-is-better."""
    if not options.lower_is_better or (options.criterion is not None and not options.in_turn):
        return options
    faults = set(filter(_is_a_fault, criteria))
    present = set(criteria_of(rows))
    if faults & present and present - faults and not getattr(options, "same_question", False):
        first = option("criterion", min(faults & present))
        raise InputError(f"Low is better on only some of the criteria. Read one at a time, as with {first}.")
    return replace(options, lower_is_better=bool(faults & present or not faults))


def _as_marked_by_reader(rows: pd.DataFrame, options: ReadOptions) -> tuple[pd.DataFrame, ReadOptions]:
    """The rows and options, where a reader's mark that low scores pass takes the place of `lower_is_better`."""
    if LOWER not in rows:
        return rows, options
    low_passes = rows[LOWER].eq(True).to_numpy()
    rows = rows.drop(columns=LOWER)
    if not low_passes.any():
        return rows, options
    cut = options.threshold
    if not isinstance(cut, int | float):
        return rows, replace(options, lower_is_better=False)
    if low_passes.all():
        return rows, replace(options, lower_is_better=True)

    def pass_or_fail(verdict: object) -> object:
        score = as_number(verdict)
        if score is None:
            return verdict
        return "pass" if score <= cut else "fail"

    verdicts = by_value(rows["verdict"], pass_or_fail, object).where(low_passes, rows["verdict"].astype(object))
    return rows.assign(verdict=verdicts), replace(options, lower_is_better=False)


def _is_a_fault(name: str) -> bool:
    """Whether a short name is that of a fault. A sentence, such as "The reply avoids bias", may ask the opposite."""
    heading = Heading(name)
    return heading.mentions(FAULT) and not heading.has(NEGATIONS) and len(name.split()) < 5
