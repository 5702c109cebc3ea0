"""The last step of reading: the counts for one fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.cells import is_failure
from llm_judge_lsm.basics.columns import by_value
from llm_judge_lsm.basics.words import listing
from llm_judge_lsm.core.coding import SCORE
from llm_judge_lsm.core.findings import notes_in, warning
from llm_judge_lsm.core.fit import Evidence, Reading, Unanswered
from llm_judge_lsm.core.options import Options

from .counting import tally_of
from .files.foreign import WEIGHT, summed_in_engine
from .files.headers import find_column
from .files.places import ORIGIN
from .gather import gather
from .interpret import interpret
from .shapes.criteria import one_question
from .table import Table
from .values.defaults import usual_reading
from .values.mixed import UncountedError
from .values.respelling import spelt
from .values.unsettled import unsettled


def gather_for_fit(source: Any, options: Options) -> Table:
    """As `gather`, but frames of other engines are counted where they are, unless the order of the rows matters."""
    if options.method != "one_verdict" and options.scale != SCORE:
        source = summed_in_engine(source, options.columns, options.about_items)
    return gather(source, options)


def evidence_in(gathered: Table, options: Options) -> Evidence:
    return _evidence(gathered, interpret(gathered, options), options)


def evidence_in_each(runs: Mapping[str, Table], options: Options) -> dict[str, Evidence]:
    """A run that happens to use only two of the ratings is on the scale of the others."""
    tables = {}
    for name, gathered in runs.items():
        table = tables[name] = interpret(gathered, options)
        if len(runs) > 1 and table.coding is None and (usual := usual_reading(table.rows, options)) and usual[0].scale:
            rated = replace(options, scale=usual[0].scale)
            return {name: evidence_in(own, rated) for name, own in runs.items()}
    return {name: _evidence(runs[name], table, options) for name, table in tables.items()}


def _evidence(gathered: Table, table: Table, options: Options) -> Evidence:
    """`table` is `gathered`, interpreted under these options."""
    if table.coding is None and (usual := usual_reading(table.rows, options)):
        table = interpret(gathered, usual[0])
        table = replace(table, findings=(*table.findings, usual[1]))
    rows, criterion = one_question(table.rows, options.same_question)
    if rows["verdict"].isna().all():
        hints = notes_in(own for own in table.findings if own.code != "read_as") or [
            "Check the verdict column, and why the judge's calls failed."
        ]
        raise UncountedError(" ".join(["Every verdict is missing.", *hints]))
    if table.coding is None:
        raise unsettled(rows)
    rows = rows.drop(columns=ORIGIN)
    if options.method == "one_verdict":
        rows = _first_verdicts(rows, options.seed if table.unordered else None)
    columns = [find_column(rows, name, "a covariate or the treatment") for name in options.about_items]
    everyone = tally_of(rows, table.coding, columns)
    silent = everyone.judges[everyone.judges["verdicts"] == 0]
    reading = Reading(criterion, table.findings, table.criteria, int(silent["missing"].sum()))
    if silent.empty:
        return Evidence(everyone, reading)
    left_out = warning("judge_left_out", f"Left out, as all their calls failed: {listing(silent.index)}.")
    return Evidence(everyone.of_judges(np.flatnonzero(everyone.judges["verdicts"])), reading).saying(left_out)


def unanswered(tables: Iterable[Table], options: Options, reason: UncountedError) -> Unanswered:
    rows = pd.concat([own.rows[own.rows["criterion"] == options.criterion] for own in tables if own.criteria])
    calls = rows.reindex(columns=[WEIGHT])[WEIGHT].fillna(1).to_numpy()
    words = spelt(rows["verdict"], options.missing)
    missing = by_value(words, lambda word: None if is_failure(word) else word, object).isna().to_numpy()
    return Unanswered(
        f"{reason} `criterion=` fits one criterion by itself.", int(calls.sum()), int(calls[missing].sum())
    )


def _first_verdicts(table: pd.DataFrame, seed: int | None) -> pd.DataFrame:
    """Each judge's first verdict on each item. With a seed, for counts that have no order, a random one."""
    if seed is not None:
        table = table.iloc[np.random.default_rng(seed).permutation(len(table))]
    elif "repeat" in table:
        table = table.sort_values("repeat", kind="stable")
    answered_first = table.iloc[np.argsort(table["verdict"].isna().to_numpy(), kind="stable")]
    return answered_first.drop_duplicates(["item", "judge"]).drop(columns="stop_after", errors="ignore")
