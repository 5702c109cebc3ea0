"""Runs that follow one another, such as a folder of nights: their files, their order, and which labels are whose."""

import os
import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, natural_order
from llm_judge_lsm.core.columns import ORIGIN, by_value
from llm_judge_lsm.core.fit import Evidence
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.lots import Draw, log_digest
from llm_judge_lsm.core.schema import DRAW
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.errors import InputError

from .files.headers import read_rows
from .files.paths import SUFFIXES, is_a_folder, is_runs_by_name, list_of_runs, named_runs
from .gold.given import is_labelled
from .gold.gold_columns import gold_rows
from .gold.same_text import comparable_texts

LABELS_PREFIX = "_labels"  # of a sheet in a folder of runs. Other commands pass over names that start so.
HEAD = 2000  # bytes that show whether a file is one of our sheets


# The files


def files_of_a_series(source: Any) -> tuple[dict[str, Any], list[Path]]:
    """Each run's source by name, and the sheets of labels that lie among them."""
    if is_runs_by_name(source):
        return {str(name): run for name, run in source.items()}, []
    sheets = []
    if is_a_folder(source):
        folder = Path(list_of_runs(source)[0]).expanduser()
        entries = [entry for entry in sorted(folder.iterdir()) if not entry.name.startswith((".", "~"))]
        files = [entry for entry in entries if entry.suffix.lower() in SUFFIXES and entry.is_file()]
        sheets = [file for file in files if file.name.startswith(LABELS_PREFIX) or _is_a_sheet(file)]
        runs = [file for file in files if file not in sheets and file.name[0] != "_"]
        folders = [entry for entry in entries if entry.is_dir() and entry.name[0] != "_"]
        if len(folders) > len(runs):
            return {each.name: each for each in folders}, sheets
        source = runs or [entry for entry in entries if entry.suffix == ".lsm"] or source
    elif len(list_of_runs(source)) > 1 and all(map(is_a_folder, source)):
        names = [Path(folder).resolve().name for folder in source]
        return dict(zip(names if len(set(names)) == len(names) else map(str, source), source, strict=True)), []
    named = named_runs(source)
    loose = [run for run in named.values() if isinstance(run, Path) and _is_a_sheet(run)]
    return {name: run for name, run in named.items() if not any(run is sheet for sheet in loose)}, sheets + loose


def _is_a_sheet(path: Path) -> bool:
    if not path.is_file():
        return False
    with suppress(OSError), path.open("rb") as file:
        header = file.read(HEAD).partition(b"\n")[0]
        return DRAW.encode() in header and b"verdict" not in header.replace(b"by-verdict", b"")
    return False


# Their order


def has_its_own_order(source: Any) -> bool:
    """A dict has, and so has a list, unless it is of paths in the order in which a shell expands a pattern."""
    if is_runs_by_name(source):
        return True
    runs = list_of_runs(source)
    if not all(isinstance(run, str | os.PathLike) for run in runs):
        return True
    names = list(map(str, runs))
    return names not in (sorted(names), sorted(names, key=lambda name: re.sub(r"[\W_]", "", name).casefold()))


def in_order_of_time(times: Mapping[str, datetime | None]) -> list[str]:
    """By name, unless every run has a time."""
    by_name = sorted(times, key=natural_order)
    return by_name if None in times.values() else sorted(by_name, key=lambda name: times[name] or datetime.min)


def are_counted(names: Sequence[str]) -> bool:
    """Whether they are alike but for one number, or for numbers such as a version's that stand side by side."""
    varying = pd.DataFrame([re.split(r"(\d+(?:\.\d+)*)", name) for name in names]).nunique(dropna=False) > 1
    return len(names) < 2 or (varying.sum() == 1 and bool(varying.idxmax() % 2))


def share_cases(first: pd.DataFrame, second: pd.DataFrame) -> bool:
    """Whether two runs answer mostly the same cases, as the parts of one run do not."""
    column = next(name for name in ("input", "case", "item") if name in first and name in second)
    ours, theirs = (set(rows[column].dropna().astype(str)) for rows in (first, second))
    return 2 * len(ours & theirs) > min(len(ours), len(theirs))


# Their labels


def gold_by_run(runs: Mapping[str, Evidence], gold: Sequence[Any], encoding: str | None) -> dict[str, list[Any]]:
    """Each row goes to the run that it names, or was drawn from, or else to the first that has most such outputs."""
    found: dict[str, list[Any]] = {}
    for source in gold:
        if is_runs_by_name(source) and set(source) <= set(runs):
            for name, table in source.items():
                found.setdefault(name, []).extend(list_of_runs(table))
            continue
        if isinstance(source, Mapping | pd.Series):
            raise InputError(f"Give `gold=` as a table, or as a dict of tables by run: {listing(runs, 3)}.")
        labels = gold_rows(read_rows(source, {}, encoding, "the gold table")[0])
        if not is_labelled(labels).any():
            continue
        owner = _owners(runs, labels)
        if owner[is_labelled(labels)].isna().all():
            raise InputError(
                f"{labels[ORIGIN].iloc[0]}: nothing shows that these labels are for any of the runs. Keep the output "
                f'beside each label, or name its run in a "run" column, such as {listing(list(runs)[-1:])}.'
            )
        for name, rows in labels.drop(columns=[ORIGIN, "run"], errors="ignore").groupby(owner.to_numpy()):
            found.setdefault(str(name), []).append(rows)
    return found


def _owners(runs: Mapping[str, Evidence], labels: pd.DataFrame) -> pd.Series:
    about = labels.reindex(columns=["run", DRAW]).reset_index(drop=True)
    owner = by_value(about["run"], as_name, object)
    owner = owner.where(owner.isin(list(runs)))
    draws = by_value(about[DRAW], Draw.of_mark, object).dropna()
    if len(draws := draws[owner[draws.index].isna()]):
        sizes = {draw.items for draw in draws}
        tallies = {name: run.tally for name, run in reversed(list(runs.items())) if len(run.tally.items) in sizes}
        by_log = {log_digest(tally.fingerprints): name for name, tally in tallies.items()}
        owner[draws.index] = [by_log.get(draw.log) for draw in draws]
    shown = [name for name in labels.columns if Heading(str(name)).names("output") or Heading(str(name)).is_of_one_side]
    if not shown or owner.notna().all():
        return owner
    texts = (comparable_texts(labels[shown[0]]).fillna("") + labels["item"].astype(str)).to_numpy()
    fits = pd.DataFrame({name: np.isin(texts, _outputs_with_ids(run, labels["item"])) for name, run in runs.items()})
    while (open_rows := fits[owner.isna()].sum()).max() > 0:
        owner[owner.isna() & fits[open_rows.idxmax()]] = open_rows.idxmax()
    return owner


def _outputs_with_ids(run: Evidence, ids: pd.Series) -> list[str]:
    items = run.tally.items[run.tally.items.index.astype(str).isin(ids)]
    outputs = (comparable_texts(items[name]).fillna("") + items.index.astype(str) for name in run.tally.outputs)
    return [text for column in outputs for text in column]
