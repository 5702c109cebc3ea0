"""A calibration applied to new verdicts."""

import json

import numpy as np
import pytest

import llm_judge_lsm as lsm

WORLD = {"fpr": [0.1, 0.2, 0.15], "fnr": [0.2, 0.1, 0.15]}


def drifted(result):
    return any(finding.code == "drift" for finding in result.findings)


@pytest.fixture(scope="module")
def calibration():
    return lsm.fit(lsm.simulate(prevalence=0.5, labelled=200, **WORLD))


@pytest.mark.slow
def test_a_changed_prevalence_is_covered_with_few_false_alarms():
    covered, alarms = [], []
    for seed in range(12):
        calibration = lsm.fit(lsm.simulate(prevalence=0.5, labelled=100, seed=seed, **WORLD))
        for rate, repeats in [(0.2, 1), (0.8, 1), (0.2, 5)]:
            result = calibration.apply(lsm.simulate(prevalence=rate, repeats=repeats, seed=100 + seed, **WORLD))
            covered.append(result.prevalence.low <= rate <= result.prevalence.high)
            alarms.append(drifted(result))
    assert (np.mean(covered) >= 0.8, np.mean(alarms) <= 0.1) == (True, True)


def test_one_verdict_of_one_judge_follows_bayes_rule(calibration):
    new = lsm.simulate(items=2000, prevalence=0.2, judges=1, repeats=1, fpr=0.1, fnr=0.2, seed=5)
    result, (fpr, fnr) = calibration.apply(new), calibration.judges.iloc[0][["fpr", "fnr"]]
    rate = (new["verdict"].mean() - fpr) / (1 - fpr - fnr)
    assert result.prevalence.value == pytest.approx(rate, abs=0.01)
    assert result.labels["p"].max() == pytest.approx(rate * (1 - fnr) / new["verdict"].mean(), abs=0.04)


def test_drift_is_noticed(calibration):
    assert drifted(calibration.apply(lsm.simulate(fpr=[0.5, 0.2, 0.15], fnr=WORLD["fnr"], seed=1)))
    assert drifted(calibration.apply(lsm.simulate(**WORLD, shared=0, steady=0, seed=1)))


def test_a_gate_does_not_lean_on_a_calibration_too_far(calibration):
    stuck, few = lsm.simulate(fpr=1, fnr=0), lsm.simulate(items=20, judges=1, repeats=1, fpr=1, fnr=0)
    assert lsm.gate(stuck, calibration=calibration, pass_rate_above=0.5).status == "not enough evidence"
    assert calibration.apply(few).prevalence.low < 0.97
    with pytest.raises(lsm.InputError, match="old error rates"):
        lsm.gate(stuck, calibration=calibration, fpr_below=0.5)
    with pytest.raises(lsm.InputError, match="made with a calibration"):
        lsm.compare(calibration.apply(stuck), calibration.apply(few))


def test_an_unknown_judge_is_named(calibration):
    new = lsm.simulate(**WORLD, seed=1)
    assert '"stranger"' in calibration.apply(new.replace("judge-1", "stranger")).warnings[0]
    with pytest.raises(lsm.InputError, match='does not know "stranger"'):
        calibration.apply(new[new["judge"] == "judge-1"].assign(judge="stranger"))


def test_the_commands_read_new_scores_as_the_old_were_read(cli):
    for name, options in {"old": {"labelled": 100}, "new": {"prevalence": 0.8, "repeats": 1, "seed": 1}}.items():
        table = lsm.simulate(judges=1, **options)
        table.assign(verdict=2 + 3 * table["verdict"], gold=2 + 3 * table["gold"]).to_csv(f"{name}.csv", index=False)
    cli("fit", "old.csv", "--threshold", 4, "--save", "old.lsm")
    found = json.loads(cli("fit", "new.csv", "--calibration", "old.lsm", "--json", "--save", "new.lsm")[1])
    assert (found["method"], found["prevalence"]["value"]) == ("calibrated", pytest.approx(0.8, abs=0.1))
    assert cli("gate", "new.csv", "--calibration", "old.lsm", "--pass-rate-above", 0.6)[0] == 0
    assert cli("gate", "new.lsm", "--pass-rate-above", 0.6)[0] == 0
