"""Gold that is no random sample, on simulated verdicts."""

import numpy as np
import pytest
from simulated import one_verdict, picked

import llm_judge_lsm as lsm


def codes(result):
    return {finding.code for finding in result.findings}


def test_by_label_is_rogan_and_gladens_correction():
    rows, _ = picked("by-label", labels=200)
    says = rows.groupby("gold")["verdict"].mean()
    result = lsm.fit(rows, gold_design="by-label")
    assert result.prevalence.value == pytest.approx((rows["verdict"].mean() - says[0]) / (says[1] - says[0]), abs=0.01)
    assert result.judges.loc[:, ["fpr", "fnr"]].iloc[0].tolist() == pytest.approx([says[0], 1 - says[1]], abs=0.01)
    assert lsm.gate(result, pass_rate_above=0.6, fpr_below=0.6) and result.plan().options["width"].notna().all()


def test_by_verdict_weighs_each_verdict_by_its_share():
    rows, _ = picked("by-verdict", labels=200)
    weighted = rows["verdict"].map(rows.groupby("verdict")["gold"].mean()).mean()
    result = lsm.fit(rows, gold_design="by-verdict")
    assert result.prevalence.value == pytest.approx(weighted, abs=0.015) and not result.warnings


@pytest.mark.slow
@pytest.mark.parametrize("design", ["by-label", "by-verdict"])
def test_the_intervals_hold(design):
    held = []
    for seed in range(60):
        rows, truth = picked(
            design, seed, labels=(30, 100)[seed % 2], rate=(0.85, 0.7, 0.93)[seed % 3], judges=1 + 2 * (seed % 5 > 2)
        )
        result = lsm.fit(rows, gold_design=design, seed=seed)
        rate, judge = result.prevalence, result.judges.iloc[0]
        errors = [judge[f"{name}_low"] <= np.ravel(truth[name])[0] <= judge[f"{name}_high"] for name in ("fpr", "fnr")]
        held.append([rate.low <= truth["prevalence"] <= rate.high, *errors])
    assert np.mean(held, axis=0).min() >= 0.82 and np.mean(held) >= 0.87


def test_picked_gold_is_noticed_and_stops_a_gate_until_it_is_named(tmp_path):
    rows, _ = picked("by-label")
    untold = lsm.fit(rows)
    assert '`gold_design="by-label"`' in untold.warnings[0] and "against_ppi" not in codes(untold)
    assert lsm.gate(untold, pass_rate_above=0.1).status == "not enough evidence"
    assert lsm.gate(untold, pass_rate_above=0.1, gold_design="random")
    lsm.fit(rows, gold_design="by-label").save(tmp_path / "run.lsm")
    assert lsm.gate(tmp_path / "run.lsm", pass_rate_above=0.7, seed=1).result.method == "by_label"
    assert codes(lsm.fit(picked("by-verdict")[0])) & {"gold_by_verdict", "gold_not_random", "against_ppi"} == {
        "gold_by_verdict"
    }


@pytest.mark.slow
def test_random_gold_is_seldom_doubted():
    logs = (
        lsm.simulate(items=300, judges=1, repeats=1 + seed % 3, prevalence=0.85, labelled=30, seed=seed)
        for seed in range(60)
    )
    assert sum("gold_not_random" in codes(lsm.fit(log, "gold_alone")) for log in logs) <= 1


@pytest.mark.parametrize("method", ["ppi", "gold_alone", "semi_supervised"])
@pytest.mark.parametrize("design", ["by-label", "by-verdict"])
def test_a_method_that_needs_random_gold_refuses_other(design, method):
    with pytest.raises(lsm.InputError, match="Leave out `method=`"):
        lsm.fit(picked(design)[0], method, gold_design=design)


def test_a_calibration_file_beside_production(cli):
    (balanced, truth), (production, _) = one_verdict(200, 1, prevalence=0.5), one_verdict(2000, 2, prevalence=0.9)
    balanced.assign(item="c" + balanced["item"], gold=truth.to_numpy()).to_csv("labelled.csv", index=False)
    production.to_csv("live.csv", index=False)
    in_two_steps = lsm.fit("labelled.csv").apply("live.csv").prevalence
    assert in_two_steps.low < 0.9 < in_two_steps.high
    for words in (["labelled.csv", "live.csv"], ["live.csv", "--calibration", "labelled.csv"]):
        assert f"Pass rate: {in_two_steps}" in cli("fit", *words)[1]
    apart = lsm.fit("live.csv", calibration=balanced, gold=truth)
    assert apart.prevalence == in_two_steps
    assert len(lsm.fit(["labelled.csv", "live.csv"], gold_design="random").labels) == 2200
