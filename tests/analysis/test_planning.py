"""A plan made from a pilot."""

import json

import numpy as np
import pytest

import llm_judge_lsm as lsm


@pytest.mark.slow
def test_a_plans_widths_come_true():
    ratios = []
    for seed in range(6):
        plan = lsm.fit(lsm.simulate(items=200, labelled=30, seed=seed)).plan()
        later = lsm.fit(lsm.simulate(items=800, labelled=200, seed=seed)).prevalence
        ratios.append(plan.predict(items=800, labels=200)["width"] / (later.high - later.low))
    assert np.mean(ratios) == pytest.approx(1, abs=0.2)


def test_repeats_are_wasted_only_where_they_are_correlated():
    steady, fresh = (
        lsm.fit(lsm.simulate(judges=1, repeats=3, labelled=200, fpr=0.25, fnr=0.25, shared=0, steady=steady)).plan()
        for steady in (0.99, 0.1)
    )
    assert "More repeats are wasted" in str(steady)
    assert steady.options["accuracy"].diff().iloc[1] < 0.01 < fresh.options["accuracy"].diff().iloc[1]


def test_the_cheapest_way_follows_the_prices(result):
    dear_labels, dear_items = (
        result.plan(0.08, **prices).cheapest for prices in ({"label_price": 50}, {"item_price": 50})
    )
    assert max(dear_labels["width"], dear_items["width"]) <= 0.08
    assert dear_labels["labels"] < dear_items["labels"] and dear_labels["items"] > dear_items["items"]


def test_the_plan_drops_judges_that_add_nothing(cli):
    lsm.simulate(fpr=[0.01, 0.4, 0.4], fnr=[0.01, 0.4, 0.4], shared=0, labelled=300).to_csv("pilot.csv", index=False)
    assert json.loads(cli("plan", "pilot.csv", "--json")[1])["judges"] == ["judge-1"]
    assert "cheapest way to a width of 4 points" in cli("plan", "pilot.csv", "--target-width", 0.04)[1]
