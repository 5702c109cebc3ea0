"""The second step of reading: the criterion that was asked for, its gold, and what the values mean."""

from dataclasses import replace

import pandas as pd

from llm_judge_lsm.core.coding import PREFERENCES, SCORE, Coding
from llm_judge_lsm.core.findings import Finding, detail
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import BY_RATER

from .gold.people import unpacked
from .gold.tables import given_gold
from .shapes.criteria import criteria_of, on_criteria
from .shapes.orders import with_order
from .table import Table
from .values.binary import in_two
from .values.cleaning import cleaned
from .values.direction import in_its_direction, named_for_a_fault
from .values.dtypes import with_types
from .values.mixed import as_meant_for
from .values.pairs import as_preferences, by_system, numbers_for_sides, of_pairs
from .values.respelling import spelt
from .values.scales import on_scale
from .values.scores import scored, with_a_cut, with_scores


def interpret(table: Table, options: ReadOptions) -> Table:
    coding, findings = table.coding, list(table.findings)
    named = [
        *(options.classes or (coding.classes if coding else ())),
        *[options.positive] * (options.positive is not None),
    ]
    rows = table.rows.drop(columns=BY_RATER, errors="ignore") if options.gold is False else unpacked(table.rows)
    rows, said = cleaned(on_criteria(rows, options.criteria), options, named)
    findings += said
    if options.scale == SCORE and not (coding and coding.scored):
        (rows, options, said), coding = with_scores(rows, options, coding), None
        findings += said
    if options.in_turn:
        options = as_meant_for(rows["verdict"], options)
    options, about_cut = with_a_cut(rows, options, coding)
    rows, options = in_its_direction(rows, options, table.criteria)
    rows, gold, about_gold = _with_gold(rows, table, options)
    rows, coding, about_values = _coded(
        rows, gold if gold is None else cleaned(gold, options, named)[0], options, coding
    )
    about_direction = named_for_a_fault([*criteria_of(rows), *table.topics], coding, options)
    findings += [*about_cut, *about_gold, *about_values, *about_direction]
    return replace(table, rows=with_types(rows), coding=coding, findings=tuple(findings))


def _coded(
    rows: pd.DataFrame, gold: pd.DataFrame | None, options: ReadOptions, coding: Coding | None
) -> tuple[pd.DataFrame, Coding | None, list[Finding]]:
    """As scores, as pairs, on a scale, or else in two."""
    if options.scale == SCORE or (coding and coding.scored):
        return scored(rows, gold, options, coding)
    uncut, said = coding is None and (options.positive, options.threshold) == (None, None), list[Finding]()
    if uncut and (options.scale, options.classes) == (None, None) and of_pairs(rows):
        coding = Coding(PREFERENCES, scale="nominal")
    if coding and coding.classes == PREFERENCES:
        (rows, said), gold = by_system(with_order(rows)), gold if gold is None else as_preferences(gold)
    elif uncut:
        said = numbers_for_sides(rows)
    came_scaled = coding is not None and coding.scale != "binary" and options.threshold is None
    code = on_scale if came_scaled or options.scale is not None or options.classes is not None else in_two
    rows, coding, more = code(rows, gold, options, coding)
    return rows, coding, said + more


def _with_gold(
    rows: pd.DataFrame, table: Table, options: ReadOptions
) -> tuple[pd.DataFrame, pd.DataFrame | None, list[Finding]]:
    """The rows with their own gold, unless that is to be ignored, and the labels that stand apart from them."""
    if options.gold is False:
        had_gold = table.labels is not None or ("gold" in rows and spelt(rows["gold"], options.missing).notna().any())
        said = [detail("gold_ignored", "The gold column was ignored, as asked.")] * bool(had_gold)
        return rows.drop(columns=["gold", "gold_source"], errors="ignore"), None, said
    given, said = given_gold(options, rows, table.criteria)
    own = table.labels
    if own is not None and "criterion" in own:
        own = own[own["criterion"].isin(criteria_of(rows)).to_numpy()]
    parts = [part for part in (own, given) if part is not None and len(part)]
    return rows, pd.concat(parts) if parts else None, said
