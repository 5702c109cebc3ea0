"""One verdict an item and no gold: what is known is given, and nothing else is invented."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from simulated import filled_in, one_verdict

import llm_judge_lsm as lsm
from llm_judge_lsm.core.words import percent

LOG, TRUTH = one_verdict()


@pytest.fixture(scope="module")
def uncorrected():
    with pytest.warns(lsm.JudgeWarning, match="uncorrected"):
        return lsm.fit(LOG)


def test_no_table_holds_an_error_rate_or_a_probability(uncorrected):
    assert uncorrected.method == "uncorrected"
    for figures in (
        uncorrected.judges.filter(regex="fpr|fnr|error"),
        uncorrected.confusion,
        uncorrected.labels[["p"]],
    ):
        assert figures.size and figures.isna().all(axis=None)
    assert uncorrected.labels["label"][LOG["item"]].tolist() == (LOG["verdict"] == "pass").tolist()
    found = json.loads(json.dumps(uncorrected.to_dict(), allow_nan=False))
    assert (found["judges"][0]["fpr"], found["findings"][0]["code"]) == (None, "uncorrected")


def test_the_true_rate_has_a_wide_range_and_labels_narrow_it_as_foreseen(uncorrected):
    rate, text = uncorrected.prevalence, " ".join(str(uncorrected).split())
    assert rate.low < 0.5 and rate.high > uncorrected.raw.high
    assert uncorrected.to_dict()["prevalence"]["low"] == rate.low == uncorrected.shares["low"].iloc[1]
    assert f"anywhere from {percent(rate.low)} to {percent(rate.high)}" in text
    later = [lsm.fit(LOG, gold=filled_in(uncorrected.sample(30, seed), TRUTH)).prevalence for seed in range(6)]
    foreseen = int(re.search(r"about (\d+) points wide", text)[1]) / 100
    assert np.mean([rate.high - rate.low for rate in later]) == pytest.approx(foreseen, abs=0.06)


@pytest.mark.parametrize(
    "ask",
    [
        lambda result: result.apply(LOG),
        *(getattr(lsm.Result, name) for name in ("compare", "ranking", "plan", "review_queue", "to_arviz")),
        *(getattr(lsm.charts, name) for name in ("error_rates", "wins", "confusion", "error_against_cost")),
    ],
)
def test_what_needs_the_errors_says_how_to_get_them(uncorrected, ask):
    with pytest.raises(lsm.InputError, match="Label 30 random items"):
        ask(uncorrected)


def test_systems_are_compared_as_they_stand():
    worse = LOG.assign(output="b", verdict=LOG["verdict"].mask(LOG.index % 4 == 0, "fail"))
    found = lsm.compare({"new": LOG.assign(output="a"), "old": worse})
    gap = (LOG["verdict"] == "pass").mean() - (worse["verdict"] == "pass").mean()
    assert found.answer.startswith('"new" has the higher uncorrected pass rate')
    assert found.pairs["difference"][0] == pytest.approx(gap, abs=0.003) and found.pairs["low"][0] > 0


def test_two_verdicts_are_too_few_and_three_are_enough():
    assert [lsm.fit(lsm.simulate(judges=1, repeats=n)).method for n in (2, 3)] == ["uncorrected", "robust"]


def test_it_is_saved_and_corrected_later(uncorrected, tmp_path):
    uncorrected.save(path := tmp_path / "run.lsm")
    assert (lsm.load(path).to_dict(), str(lsm.load(path))) == (uncorrected.to_dict(), str(uncorrected))
    sheet = filled_in(uncorrected.sample(100), TRUTH)
    later = lsm.overview(path, gold=sheet)["all"]
    assert later.prevalence == lsm.fit(LOG, gold=sheet).prevalence
    assert later.prevalence.low < 0.8 < later.prevalence.high < uncorrected.raw.value


@pytest.mark.parametrize("scale", ["ordinal", "nominal"])
def test_a_scale_and_its_groups_get_their_raw_figures(ratings, scale):
    table = ratings.drop_duplicates("item").drop(columns="gold")
    result = lsm.fit(table, scale=scale, covariates="arm")
    assert result.shares["raw"].to_dict() == pytest.approx(table["verdict"].value_counts(normalize=True).to_dict())
    assert result.groups["value"].isna().all() and result.groups["raw"].notna().all()
    assert "UNCORRECTED" in str(result) and "nan" not in str(result)
    assert result.to_dict()["raw"]["value"] == (pytest.approx(table["verdict"].mean()) if scale == "ordinal" else None)


@pytest.mark.parametrize("failures", [1, 999])
def test_the_range_allows_that_the_judge_is_right(failures):
    result = lsm.fit(pd.DataFrame({"item": range(1000), "verdict": np.arange(1000) >= failures}))
    assert result.prevalence.low <= result.raw.value <= result.prevalence.high
