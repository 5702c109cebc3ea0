"""The real verdicts in ../shared, which the benchmarks read and the project does not ship."""

import importlib
import sys
import warnings
from pathlib import Path

import pandas as pd

SHARED = Path(__file__).resolve().parents[2] / "shared"
if not SHARED.is_dir():
    sys.exit(f"This benchmark needs the reference data in {SHARED}.")
sys.path.insert(0, str(SHARED))
scoreboard = importlib.import_module("scoreboard")
warnings.simplefilter("ignore")

SETS = {path.name.split(".")[0]: path for path in sorted((SHARED / "data").glob("*.csv*"))}


def as_published(name: str) -> pd.DataFrame:
    """The rows that have gold, on their own scale."""
    return pd.read_csv(SETS[name], dtype={"item": str}).dropna(subset="gold").dropna(axis="columns", how="all")


def resampled(rows: pd.DataFrame, items: pd.Index, labels: int, prefix: str = "") -> pd.DataFrame:
    """The rows of the given items, which may repeat, under new ids. The first `labels` show their gold."""
    drawn = pd.DataFrame({"source": items, "item": [f"{prefix}{number}" for number in range(len(items))]})
    sample = drawn.assign(shown=drawn.index < labels).merge(rows.rename(columns={"item": "source"}), on="source")
    return sample.assign(truth=sample["gold"], gold=sample["gold"].where(sample.pop("shown")))
