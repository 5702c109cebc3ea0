"""The last step of reading: the counts for one fit."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.answers.parsing import UncountedError
from llm_judge_lsm.answers.unsettled import unsettled, usual_reading
from llm_judge_lsm.core.cells import is_failure
from llm_judge_lsm.core.columns import ORIGIN, by_value, in_one_spelling
from llm_judge_lsm.core.findings import note, notes_in, warning
from llm_judge_lsm.core.fit import Evidence, Reading, Unanswered
from llm_judge_lsm.core.options import SCORE, Options
from llm_judge_lsm.core.words import listing, option

from .counting import tally_of
from .files.frames import WEIGHT, summed_in_engine
from .files.headers import filled, find_column
from .gather import gather
from .interpret import interpret
from .roles.column import as_scores
from .shapes.criteria import one_question
from .table import Table

LABELLED = 0.8  # the share of a calibration's rows that have gold, at the least
UNLIKE = 2.5  # standard errors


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
        if len(runs) > 1 and table.kind is None and (usual := usual_reading(table.rows, options)) and usual[0].scale:
            rated = replace(options, scale=usual[0].scale)
            return {name: evidence_in(own, rated) for name, own in runs.items()}
    return {name: _evidence(runs[name], table, options) for name, table in tables.items()}


def _evidence(gathered: Table, table: Table, options: Options) -> Evidence:
    """`table` is `gathered`, interpreted under these options."""
    if table.kind is None and (usual := usual_reading(table.rows, options)):
        table = interpret(gathered, usual[0])
        table = replace(table, findings=(*table.findings, usual[1]))
    rows, criterion = one_question(table.rows, options.same_question)
    if rows["verdict"].isna().all():
        hints = notes_in(own for own in table.findings if own.code != "read_as") or [
            "Check the verdict column, and why the judge's calls failed."
        ]
        raise UncountedError(" ".join(["Every verdict is missing.", *hints]))
    if table.kind is None:
        raise unsettled(rows)
    rows = rows.drop(columns=ORIGIN)
    if options.method == "one_verdict":
        rows = _first_verdicts(rows, options.seed if table.unordered else None)
    columns = [find_column(rows, name, "a covariate or the treatment") for name in options.about_items]
    everyone = tally_of(rows, table.kind, columns)
    silent = everyone.judges[everyone.judges["verdicts"] == 0]
    reading = Reading(criterion, table.findings, table.criteria, int(silent["missing"].sum()))
    if silent.empty:
        return Evidence(everyone, reading)
    left_out = warning("judge_left_out", f"Left out, as all their calls failed: {listing(silent.index)}.")
    return Evidence(everyone.of_judges(np.flatnonzero(everyone.judges["verdicts"])), reading).saying(left_out)


def unanswered(tables: Iterable[Table], options: Options, reason: UncountedError) -> Unanswered:
    rows = pd.concat([own.rows[own.rows["criterion"] == options.criterion] for own in tables if own.criteria])
    calls = rows.reindex(columns=[WEIGHT])[WEIGHT].fillna(1).to_numpy()
    words = in_one_spelling(rows["verdict"], options.missing)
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


def calibration_and_rest(table: Table) -> tuple[Table, Table] | None:
    rows = table.rows
    if "run" not in rows or not ("gold" in rows or table.labels is not None):
        return None
    gold = filled(rows["gold"]) if "gold" in rows else np.zeros(len(rows), bool)
    if table.labels is not None:
        gold = gold | rows["item"].isin(table.labels["item"]).to_numpy()
    shares = pd.Series(gold).groupby(rows["run"].array, observed=True).mean()
    names = shares.index[shares >= LABELLED]
    if not 0 < len(names) < len(shares) or shares.drop(names).any():
        return None
    own = rows["run"].isin(names).to_numpy()
    first, rest = rows[own], rows[~own].drop(columns=["gold", "gold_source"], errors="ignore")
    if not set(rest["judge"].unique()) <= set(first["judge"].unique()):
        return None
    named = any("calib" in name.casefold() for name in names)
    if not (named or (not rest["item"].isin(first["item"]).any() and _unlike(first, rest))):
        return None
    said = (
        f"{listing(names, 3)} has labels, and gave the judge's error rates; the rate is that of "
        f"{listing(shares.index.drop(names), 3)}. If it is a random sample of the same items, pool them with "
        f"{option('gold_design', 'random')}."
    )
    findings = (*table.findings, note("calibration", said))
    return replace(table, rows=first), replace(table, rows=rest, labels=None, findings=findings)


def _unlike(*runs: pd.DataFrame) -> bool:
    one, other = (as_scores(rows["verdict"]).groupby(rows["item"].to_numpy()).mean().dropna() for rows in runs)
    if min(len(one), len(other)) < 2:
        return False
    return bool(abs(one.mean() - other.mean()) > UNLIKE * np.hypot(one.sem(), other.sem()))
