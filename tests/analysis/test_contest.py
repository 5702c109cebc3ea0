"""Which judge, prompt or temperature is better."""

import numpy as np
import pandas as pd
import pytest

import llm_judge_lsm as lsm


def test_pairs_and_ranking_find_the_better_prompt(result):
    pairs, ranking = result.compare(by="prompt").set_index(["a", "b"]), result.ranking(by="prompt")
    assert pairs.loc[("careful", "hasty"), "high"] < 0 < pairs.loc[("hasty", "plain"), "low"]
    assert pairs.loc[("careful", "hasty"), "p_better"] > 0.99
    assert (list(ranking.index), ranking["p_best"].sum()) == (["careful", "plain", "hasty"], pytest.approx(1))
    assert ranking.loc["hasty", "fpr"] == pytest.approx(result.judges.loc["m / hasty", "fpr"])


def test_the_measure_decides_between_judges_that_err_differently():
    result = lsm.fit(lsm.simulate(fpr=[0.02, 0.3], fnr=[0.3, 0.02], labelled=200))
    options = [{"measure": "fpr"}, {"measure": "fnr"}, {"cost_ratio": 10}, {"cost_ratio": 0.1}]
    assert [result.ranking(**asked).index[0][-1] for asked in options] == list("1212")
    pd.testing.assert_frame_equal(result.compare(cost_ratio=1), result.compare(measure="overall"), atol=1e-6)


def test_a_factor_is_compared_on_matching_configurations(verdicts):
    settings = {"careful": ("big", "a"), "plain": ("big", "b"), "hasty": ("small", "a")}
    table = verdicts.assign(model=verdicts["prompt"].map(lambda name: settings[name][0]))
    table["prompt"] = verdicts["prompt"].map(lambda name: settings[name][1])
    result = lsm.fit(table)
    assert result.compare(by="prompt")["difference"][0] == pytest.approx(result.compare()["difference"][0])
    with pytest.warns(lsm.JudgeWarning, match='prompt is confounded with "model"'):
        assert lsm.fit(table[verdicts["prompt"] != "careful"]).compare(by="prompt")["confounded"].all()
    with pytest.raises(lsm.InputError, match="They differ in"):
        result.compare(by="temperature")


@pytest.mark.slow
def test_real_rubrics_and_temperatures(shared):
    rows = pd.read_csv(shared / "data" / "khan_saq.csv.gz")
    shown = np.random.default_rng(0).choice(rows["item"].unique(), 100, replace=False)
    pairs = lsm.fit(rows.assign(gold=rows["gold"].where(rows["item"].isin(shown)))).compare(by="prompt")
    assert pairs.set_index(["a", "b"]).loc[("full", "none"), "p_better"] > 0.95
    cars = lsm.fit(shared / "data" / "cars_moves_temperature.csv.gz", gold=False, threshold=2).ranking("temperature")
    assert cars["error"][0] > 0.75 * cars["error"][1.6]


def test_a_tie_names_the_tied_best_and_the_cheapest_of_them():
    errors = [0.05, 0.05, 0.05, 0.4]
    table = lsm.simulate(items=150, judges=4, repeats=1, fpr=errors, fnr=errors, labelled=60).drop(columns="truth")
    costs = table["judge"].map({"judge-1": 0.004, "judge-2": 0.001, "judge-3": 0.002, "judge-4": 0.0001})
    answer = lsm.compare(table.assign(cost=costs)).answer
    assert 'The cheapest of these 3 is "judge-2", at $1.00 for 1,000 verdicts' in answer
    assert all(f'"judge-{n}"' in answer for n in (1, 2, 3)) and "judge-4" not in answer
    assert "cheapest" not in lsm.compare(table.assign(cost=costs.where(costs != 0.002))).answer
