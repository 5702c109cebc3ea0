"""The raw rate, against SciPy's Wilson interval and by coverage."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulated import one_verdict

import llm_judge_lsm as lsm


@pytest.mark.parametrize(("passes", "items"), [(9, 12), (332, 400), (50, 50), (0, 7), (1, 1)])
@pytest.mark.parametrize("level", [0.9, 0.99])
def test_with_one_verdict_an_item_it_is_wilsons_interval(passes, items, level):
    verdicts = ["pass"] * passes + ["fail"] * (items - passes) + [None] * 3
    result = lsm.fit(pd.DataFrame({"item": range(items + 3), "verdict": verdicts}), level=level)
    low, high = stats.binomtest(passes, items).proportion_ci(level, "wilson")
    assert result.to_dict()["raw"] == pytest.approx({"value": passes / items, "low": low, "high": high})
    assert result.to_dict()["verdicts"] == {"total": items + 3, "positive": passes, "missing": 3}


@pytest.mark.slow
def test_outputs_of_one_case_move_together():
    hits = []
    for seed in range(150):
        rng, case = np.random.default_rng(seed), np.arange(300) // 6
        passed = rng.random(300) < rng.beta(0.8, 0.2, 50)[case]
        raw = lsm.fit(pd.DataFrame({"item": range(300), "case": case, "verdict": passed})).raw
        hits.append(raw.low <= 0.8 <= raw.high)
    assert 0.85 <= np.mean(hits) <= 0.96


def test_a_mean_score_gets_the_usual_standard_error():
    scores = np.random.default_rng(0).choice([3, 4, 5], 500, p=[0.1, 0.7, 0.2])
    table = pd.DataFrame({"item": range(500), "verdict": scores})
    raw = lsm.fit(table, scale="ordinal", classes=range(1, 6)).raw
    expected = stats.norm.interval(0.9, scores.mean(), stats.sem(scores))
    assert (raw.value, raw.low, raw.high) == pytest.approx((scores.mean(), *expected), abs=0.004)


def test_a_corrected_result_has_it_too_and_counts_a_judge_that_never_answered(verdicts):
    found = lsm.fit(verdicts.assign(verdict=verdicts["verdict"].mask(verdicts["prompt"] == "hasty"))).to_dict()
    answered = verdicts["verdict"][verdicts["prompt"] != "hasty"]
    assert found["verdicts"] == {"total": 4500, "positive": answered.sum(), "missing": 1500}
    assert found["raw"]["low"] < found["raw"]["value"] == pytest.approx(answered.mean())


def test_the_change_between_runs_is_paired_by_case():
    old = one_verdict(600)[0].assign(output="old")
    new = old.assign(output="new", verdict=old["verdict"].mask(old.index % 20 == 0, "fail"))
    change = (new["verdict"] == "pass").astype(int) - (old["verdict"] == "pass")
    for drop in (0.04, 0.055):
        claim = lsm.gate(new, baseline=old, max_drop=drop, allow_uncorrected=True).claims[0]
        assert claim.probability == pytest.approx(stats.norm.sf(-drop, change.mean(), stats.sem(change)), abs=0.04)
