"""The evidence that a column says how much traffic each item stands for. It is never taken as that unasked."""

import re

from llm_judge_lsm.core.headings import CRITERION, GRADE, WEIGHTS
from llm_judge_lsm.core.schema import STANDS_FOR, WEIGHT
from llm_judge_lsm.core.words import quote

from .column import Column, Kind
from .layout import Choice, Layout, by_columns

A_COUNT = re.compile(
    r"w|(n_|num_)?(requests|queries|hits|views|visits)|(n_|num_)users|((request|query|hit|dup\w*)_)?count|(request_|query_)?volume"
)
A_CHANCE = re.compile(r"(sampl(e|ing)|inclusion|selection)_(rate|p|prob|probability|fraction)")


def choices(layout: Layout) -> list[Choice]:
    if WEIGHT in layout.roles or STANDS_FOR in layout.roles:
        return []
    columns = [column for column in layout.free if _may_weigh(column)]
    alike = by_columns("every item counts the same", weight=[])
    weights = [column for column in columns if column.has(WEIGHTS) or A_COUNT.fullmatch(column.keys[1])]
    if weights:
        claim = "{} says how much traffic each item stands for"
        ways = [by_columns(claim.format(quote(column.name)), weight=[column.name]) for column in weights]
        return [Choice(0, layout, alike), *(Choice(-1, layout, way) for way in ways)]
    if chances := [column.name for column in columns if A_CHANCE.fullmatch(column.keys[1])]:
        remark = f"If {quote(chances[0])} is each item's chance of being sampled, give one over it the role weight."
        return [Choice(0, layout, alike, remark, unfounded=True)]
    return []


def _may_weigh(column: Column) -> bool:
    is_a_grade = column.has(GRADE) or column.mentions(CRITERION)
    holds_amounts = column.kind is Kind.NUMBER and column.is_full and min(column.numbers) >= 0
    return holds_amounts and not (column.is_constant or is_a_grade)
