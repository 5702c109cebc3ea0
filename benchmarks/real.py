"""The real verdicts in ../shared, which the benchmarks read and the project does not ship."""

import argparse
import importlib
import json
import multiprocessing
import os
import sys
import warnings
from collections.abc import Callable, Iterable
from contextlib import AbstractContextManager
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import pandas as pd

from llm_judge_lsm.models.robust import prior, stages

SHARED = Path(__file__).resolve().parents[2] / "shared"
if not SHARED.is_dir():
    sys.exit(f"This benchmark needs the reference data in {SHARED}.")
sys.path.insert(0, str(SHARED))
scoreboard, jobs = map(importlib.import_module, ("scoreboard", "jobs"))
warnings.simplefilter("ignore")

SETS = {path.name.split(".")[0]: path for path in sorted((SHARED / "data").glob("*.csv*"))}
ALL_SETS = scoreboard.tables(scoreboard.FOLDERS)
JOB_SETS = {job: scoreboard.tables([scoreboard.DATA / job]) for job in jobs.JOBS}
FOLDS = Path(__file__).with_name("folds.json")


def left_out(name: str) -> AbstractContextManager[object]:
    """Within it, the prior has never seen this data set, nor any other of its source."""
    if not FOLDS.exists():
        sys.exit("Run benchmarks/fit_prior.py first.")
    without = prior.Prior.of(json.loads(FOLDS.read_text())[scoreboard.SOURCES[name]])
    return mock.patch.object(stages, "fitted_prior", lambda: without)


def over_sets(work: Callable[[str], Iterable[dict[str, Any]]], names: Iterable[str] = ALL_SETS) -> pd.DataFrame:
    """The rows of figures that `work` gives for each data set, with its source left out of the prior."""
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")
    with multiprocessing.get_context("spawn").Pool(2) as pool:
        return pd.concat(pool.map(partial(_of_set, work), names, 1))


def _of_set(work: Callable[[str], Iterable[dict[str, Any]]], name: str) -> pd.DataFrame:
    with left_out(name):
        return pd.DataFrame(work(name)).assign(set=name, source=scoreboard.SOURCES[name])


def averaged(rows: pd.DataFrame, *by: str) -> pd.DataFrame:
    """Within each set, within each source, and then over the sources."""
    return rows.groupby([*by, "source", "set"]).mean().groupby([*by, "source"]).mean().groupby(list(by)).mean()


def seeds(description: str | None, usual: int) -> range:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--seeds", type=int, default=usual)
    parser.add_argument("--first-seed", type=int, default=0)
    args = parser.parse_args()
    return range(args.first_seed, args.first_seed + args.seeds)


def judge_names(rows: pd.DataFrame) -> pd.Series:
    return rows.groupby(list(rows.filter(["model", "prompt", "temperature"])), dropna=False).ngroup().map("j{}".format)


def as_published(name: str) -> pd.DataFrame:
    """The rows that have gold, on their own scale."""
    return pd.read_csv(SETS[name], dtype={"item": str}).dropna(subset="gold").dropna(axis="columns", how="all")


def resampled(rows: pd.DataFrame, items: pd.Index, labels: int, prefix: str = "") -> pd.DataFrame:
    """The rows of the given items, which may repeat, under new ids. The first `labels` show their gold."""
    drawn = pd.DataFrame({"source": items, "item": [f"{prefix}{number}" for number in range(len(items))]})
    sample = drawn.assign(shown=drawn.index < labels).merge(rows.rename(columns={"item": "source"}), on="source")
    return sample.assign(truth=sample["gold"], gold=sample["gold"].where(sample.pop("shown")))
