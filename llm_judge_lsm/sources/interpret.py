"""The second step of reading: the criterion that was asked for, its gold, and what the values mean."""

from dataclasses import replace

from llm_judge_lsm.core.findings import detail
from llm_judge_lsm.core.options import ReadOptions

from .gold.tables import given_gold
from .roles.criteria import on_criterion
from .roles.headers import near_misses
from .table import Table
from .values.binary import in_two
from .values.dtypes import with_types
from .values.mixed import as_meant_for
from .values.respelling import spelt
from .values.scales import on_scale


def interpret(table: Table, options: ReadOptions) -> Table:
    rows = table.rows if options.criterion is None else on_criterion(table.rows, options.criterion)
    if options.in_turn:
        options = as_meant_for(rows["verdict"], options)
    unread = near_misses(rows, wants_gold=options.gold is None)
    if options.gold is False:
        if "gold" in rows and spelt(rows["gold"], options.missing).notna().any():
            unread.append(detail("gold_ignored", "The gold column was ignored, as asked."))
        rows = rows.drop(columns=["gold", "gold_source"], errors="ignore")
    gold, about_gold = given_gold(options, rows, table.criteria)
    came_scaled = table.coding is not None and table.coding.scale != "binary" and options.threshold is None
    code = on_scale if came_scaled or options.scale is not None or options.classes is not None else in_two
    rows, coding, about_values = code(rows, gold, options, table.coding)
    findings = (*table.findings, *unread, *about_gold, *about_values)
    return replace(table, rows=with_types(rows), coding=coding, findings=findings)
