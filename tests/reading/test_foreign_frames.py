"""Frames of Polars, DuckDB, Dask and Spark give the pandas result, and only counts leave them."""

import numpy as np
import pandas as pd
import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.reading.files import frames


def spark(path):
    builder = pytest.importorskip("pyspark.sql").SparkSession.builder.master("local[1]")
    builder = builder.config("spark.driver.host", "127.0.0.1").config("spark.ui.enabled", "false")
    return builder.getOrCreate().read.parquet(str(path))


OPENERS = {
    "polars": lambda path: pytest.importorskip("polars").read_parquet(path),
    "lazy polars": lambda path: pytest.importorskip("polars").scan_parquet(path),
    "duckdb": lambda path: pytest.importorskip("duckdb").read_parquet(str(path)),
    "dask": lambda path: pytest.importorskip("dask.dataframe").read_parquet(path).repartition(npartitions=3),
    "spark": spark,
}


@pytest.mark.parametrize("engine", OPENERS)
def test_the_tally_is_made_inside_the_engine(engine, tmp_path, monkeypatch):
    table, rng = lsm.simulate(items=100, repeats=20, labelled=30, effect=0.2), np.random.default_rng(0)
    words = table.pop("verdict").map({0: "No", 1: "yes "}).where(rng.random(len(table)) > 0.05)
    table = pd.DataFrame(
        table.assign(Grade=words, difficulty=np.where(words == "No", 2, 3), cost=rng.random(len(table)))
    )
    table.to_parquet(path := tmp_path / "verdicts.parquet")
    sizes, fetched = [], frames.fetched
    monkeypatch.setattr(frames, "fetched", lambda frame: sizes.append(len(rows := fetched(frame))) or rows)
    theirs, ours = (
        lsm.fit(own, columns={"verdict": "grade"}, treatment="treatment") for own in (OPENERS[engine](path), table)
    )
    pd.testing.assert_frame_equal(theirs.judges, ours.judges)
    pd.testing.assert_frame_equal(theirs.labels, ours.labels)
    assert (theirs.effect, len(sizes), sizes[0] <= 100 * 3 * 3) == (ours.effect, 1, True)


def test_a_counted_polars_frame_is_read_as_it_is():
    frame = pytest.importorskip("polars").DataFrame({"item": ["a", "b"], "k": [1, 3], "n": [3, 3]})
    assert lsm.fit(frame).labels["k"].tolist() == [1, 3]


@pytest.mark.parametrize("engine", OPENERS)
@pytest.mark.parametrize("name", ["reason", "judge_error"])
def test_marks_of_failed_calls_leave_the_engine(engine, name, tmp_path):
    failed = np.arange(100) % 10 == 0
    marks = np.where(failed, "Error: could not parse the reply", "Fine." if name == "reason" else "")
    rows = pd.DataFrame({"item": range(100), "verdict": 1 * (np.arange(100) % 5 > 0), name: marks})
    rows.to_parquet(path := tmp_path / "verdicts.parquet")
    assert lsm.fit(OPENERS[engine](path)).judges[["verdicts", "missing"]].to_numpy().tolist() == [[90, 10]]
