"""What the user knows beyond the votes."""

import numpy as np
import pytest
from simulated import filled_in, lenient_ratings, one_verdict

import llm_judge_lsm as lsm

LOG, TRUTH = one_verdict(prevalence=0.9, fpr=0.3, fnr=0.05)
PANEL = lsm.simulate(prevalence=0.7, fpr=0.1, fnr=0.1)


def codes(result):
    return {finding.code: finding.text for finding in result.findings}


@pytest.mark.parametrize("table", [LOG, PANEL], ids=["one verdict", "a panel"])
def test_a_range_for_the_rate_is_kept_and_named(table):
    result = lsm.fit(table, assume_rate=(0.6, 0.95), level=0.999)
    assert 0.6 <= result.prevalence.low < result.prevalence.high <= 0.95
    assert "the true rate is between 60.0% and 95.0%" in " ".join(str(result).split())


def test_a_floor_on_accuracy_keeps_the_truth_near_the_raw_rate():
    free, bound = lsm.fit(LOG), lsm.fit(LOG, assume_accuracy=0.9)
    assert free.prevalence.low < free.raw.low - 0.1 < bound.prevalence.low < 0.9 < bound.prevalence.high
    assert "at least 90.0% of the verdicts are right" in codes(bound)["assumption"]


def test_a_floor_on_accuracy_bounds_the_errors():
    free, bound = (lsm.fit(PANEL, assume_accuracy=floor).judges["overall_error_high"] for floor in (None, 0.85))
    assert bound.mean() < 0.16 < free.mean()


def test_it_is_saved_and_a_gate_names_it(tmp_path, cli):
    PANEL.drop(columns="truth").to_csv("run.csv", index=False)
    assert cli("fit", "run.csv", "--assume-rate", "0.6,0.9", "--save", "run.lsm")[0] == 0
    assert lsm.load("run.lsm").prevalence == lsm.fit("run.csv", assume_rate=(0.6, 0.9)).prevalence
    assert cli("gate", "run.csv", "--pass-rate-above", "0.55")[0] == 1
    code, printed = cli("gate", "run.lsm", "--pass-rate-above", "0.55")
    assert code == 0 and "between 60.0% and 90.0%" in printed
    assert "between 60.0% and 90.0%" in cli("gate", "run.lsm", "--pass-rate-above", "0.55", "--json")[1]
    assert "between 60.0% and 90.0%" in codes(lsm.load("run.lsm").apply("run.csv"))["assumption"]


def test_gold_that_contradicts_it_is_heard():
    sheet = filled_in(lsm.fit(LOG).sample(60), TRUTH)
    assert "assumption_doubted" not in codes(lsm.fit(LOG, gold=sheet, assume_rate=(0.8, 0.99)))
    sure = lsm.fit(LOG, gold=sheet, level=0.98).prevalence
    assert "assumption_doubted" in codes(lsm.fit(LOG, gold=sheet, assume_rate=(0.1, sure.low)))
    with pytest.raises(lsm.InputError, match="almost no room"):
        lsm.fit(LOG, gold=sheet, assume_rate=(0.01, 0.1))


@pytest.mark.parametrize(
    ("table", "options", "cause"),
    [
        *(
            (LOG, {"assume_rate": value}, "a low and a higher")
            for value in (0.9, "89", (0.9, 0.8), (80, 99), (np.nan, 1))
        ),
        (LOG, {"assume_accuracy": 85}, "such as 0.85"),
        (PANEL, {"assume_accuracy": 0.8, "method": "base"}, "no other `method=`"),
        (lenient_ratings(), {"assume_accuracy": 0.8, "scale": "ordinal"}, "for yes and no"),
    ],
)
def test_what_cannot_be_assumed_is_refused(table, options, cause):
    with pytest.raises(lsm.InputError, match=cause):
        lsm.fit(table, **options)
