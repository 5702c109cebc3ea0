"""The last step of reading: the counts for one fit."""

from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.findings import notes_in
from llm_judge_lsm.core.fit import Evidence, Reading
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.errors import InputError

from .counting import tally_of
from .criteria import one_question
from .files.foreign import summed_in_engine
from .files.places import ORIGIN
from .gather import gather
from .interpret import interpret
from .roles.headers import find_column
from .table import Table
from .values.binary import unsettled


def gather_for_fit(source: Any, options: Options) -> Table:
    """As `gather`, but frames of other engines are counted where they are, unless the order of the rows matters."""
    if options.method != "one_verdict":
        source = summed_in_engine(source, options.columns, options.about_items)
    return gather(source, options)


def evidence_in(gathered: Table, options: Options) -> Evidence:
    table = interpret(gathered, options)
    rows, criterion = one_question(table.rows, options.same_question)
    if rows["verdict"].isna().all() and (notes := notes_in(table.findings)):
        raise InputError(" ".join(["Every verdict is missing.", *notes]))
    if table.coding is None:
        raise unsettled(rows)
    rows = rows.drop(columns=ORIGIN)
    if options.method == "one_verdict":
        rows = _first_verdicts(rows, options.seed if table.unordered else None)
    columns = [find_column(rows, name, "a covariate or the treatment") for name in options.about_items]
    tally, left_out = tally_of(rows, table.coding, columns)
    return Evidence(tally, Reading(criterion, (*table.findings, *left_out)))


def _first_verdicts(table: pd.DataFrame, seed: int | None) -> pd.DataFrame:
    """Each judge's first verdict on each item. With a seed, for counts that have no order, a random one."""
    if seed is not None:
        table = table.iloc[np.random.default_rng(seed).permutation(len(table))]
    elif "repeat" in table:
        table = table.sort_values("repeat", kind="stable")
    answered_first = table.iloc[np.argsort(table["verdict"].isna().to_numpy(), kind="stable")]
    return answered_first.drop_duplicates(["item", "judge"]).drop(columns="stop_after", errors="ignore")
