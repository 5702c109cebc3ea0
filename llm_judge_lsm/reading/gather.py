"""The first step of reading: every run's rows in one table, under the standard names."""

from dataclasses import replace
from typing import Any

import pandas as pd

from llm_judge_lsm.core.cells import as_list
from llm_judge_lsm.core.columns import ORIGIN, with_stripped_categories
from llm_judge_lsm.core.doubts import unsure
from llm_judge_lsm.core.findings import note
from llm_judge_lsm.core.headings import SIDES, Heading
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import DRAW, TEXTS, TURNED
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError

from .exposure import joint_exposures
from .files.paths import is_a_folder, named_runs
from .following import followed_up
from .one_run import as_sources, one_run
from .pages import with_pages_joined
from .roles.verdicts import NoVerdictsError
from .shapes.criteria import criteria_of
from .shapes.identity import require_no_copies, self_grading, split_regenerated, split_systems, with_one_name_each
from .shapes.lengthening import LABEL, is_label
from .shapes.relations import Known, related
from .shapes.sides import with_same_sides
from .table import Table

LOGGED_ID = "_logged_id"  # an item's id before systems and outputs that share it were told apart
BESIDE_THE_RUNS = frozenset(
    ("config", "settings", "args", "params", "meta", "metadata", "manifest", "summary", "stats", "dataset", "questions")
)


def gather(source: Any, options: ReadOptions) -> Table:
    table = _all_runs(source, options)
    rows = table.rows
    if options.with_calls:
        rows = rows.assign(**{LOGGED_ID: rows["item"]})
    rows = split_systems(with_same_sides(with_one_name_each(rows)))
    rows, regenerated = split_regenerated(rows)
    rows, labels = _verdicts_and_labels(rows)
    if rows.empty:
        raise InputError(f"{table.rows[ORIGIN].iloc[0]}: it holds people's labels, but no verdict of a judge.")
    require_no_copies(rows)
    if not options.with_calls:
        # `interpret` would strip them anyway, but then both copies of a large log's text would stay in memory.
        texts = rows.columns.intersection([*TEXTS, "reason"])
        rows = rows.assign(**{name: with_stripped_categories(rows[name]) for name in texts})
    findings = (*table.findings, *regenerated, *self_grading(rows))
    return replace(table, rows=rows, labels=labels, findings=findings, criteria=criteria_of(rows))


def _all_runs(source: Any, options: ReadOptions) -> Table:
    unread = with_pages_joined(as_sources(named_runs(source), as_list(options.sheet), options.encoding))
    runs = _each_run(unread, options, source)
    if len(runs) > 1:
        _require_no_twins({name: run.rows for name, run in runs.items()})
    originals = {name: run for name, run in runs.items() if not run.follows} or dict(list(runs.items())[:1])
    table = _joined(originals, options) if len(originals) > 1 else next(iter(originals.values()))
    for name, run in runs.items():
        if name not in originals:
            table = followed_up(table, name, run, options)
    return table


def _each_run(unread: dict[str, Any], options: ReadOptions, source: Any) -> dict[str, Table]:
    """A folder's file that holds no verdicts is passed over, if another does. Each file is freed once it is read."""
    alone = len(unread) == 1
    runs: dict[str, Table] = {}
    faults: dict[str, NoVerdictsError] = {}
    for name in list(unread):
        try:
            runs[name] = one_run(name, unread.pop(name), options, alone)
        except NoVerdictsError as fault:
            if not is_a_folder(source):
                raise
            faults[name] = fault
    if not runs:
        raise next(iter(faults.values()))
    findings = [
        note("source", f"Passed over {quote(name)}, which holds no verdicts.")
        if Heading(name).has(BESIDE_THE_RUNS)
        else unsure(f"A file was passed over. {fault} If it holds no verdicts, name the files that do.")
        for name, fault in faults.items()
    ]
    name, first = next(iter(runs.items()))
    return runs | {name: replace(first, findings=(*first.findings, *findings))}


def _verdicts_and_labels(rows: pd.DataFrame) -> tuple[pd.DataFrame, pd.DataFrame | None]:
    if LABEL not in rows:
        return rows, None
    labels = rows[is_label(rows)].filter(
        ["item", "criterion", "rater", "gold", "gold_source", DRAW, *SIDES, TURNED, ORIGIN]
    )
    return rows[~is_label(rows)].drop(columns=[LABEL, "rater"]), labels


def _joined(runs: dict[str, Table], options: ReadOptions) -> Table:
    known = Known(
        told=options.columns or {},
        numbered=[name for name, run in runs.items() if run.numbered],
        logged=any(run.standard for run in runs.values()),
        topics={name: " ".join(run.topics) for name, run in runs.items()},
    )
    frames, findings = related({name: run.rows for name, run in runs.items()}, known)
    return Table(
        pd.concat([rows if "run" in rows else rows.assign(run=name) for name, rows in frames.items()]),
        kind=next((run.kind for run in reversed(runs.values()) if run.kind), None),
        findings=(*(finding for run in runs.values() for finding in run.findings), *findings),
        topics=[topic for run in runs.values() for topic in run.topics],
        called={role: name for run in runs.values() for role, name in run.called.items()},
        exposures=joint_exposures(run.exposures for run in runs.values()),
        unordered=any(run.unordered for run in runs.values()),
        time=max(filter(None, (run.time for run in runs.values())), default=None),
        with_returns={unix: text for run in runs.values() for unix, text in run.with_returns.items()},
    )


def _require_no_twins(tables: dict[str, pd.DataFrame]) -> None:
    first_with: dict[tuple[int, int], str] = {}
    for name, table in tables.items():
        hashes = pd.util.hash_pandas_object(table.drop(columns=ORIGIN).astype(str).sort_index(axis=1), index=False)
        twin = first_with.setdefault((len(table), int(hashes.sum())), name)
        if twin != name:
            raise InputError(
                f"The same run is given twice: {listing([twin, name])} hold the same rows. Leave one out, "
                "as copies would count as repeats that agree."
            )
