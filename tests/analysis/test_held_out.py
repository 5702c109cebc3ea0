"""Gold items, each predicted without its own label."""

import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis import judges
from llm_judge_lsm.api.result import fit_of


def test_calibration_is_held_out(verdicts, result):
    labelled = result.labels.dropna(subset="gold")
    surprise = abs(fit_of(result).estimates.held_out[:, 1] - labelled["gold"])
    item = surprise.idxmax()
    without = lsm.fit(verdicts.assign(gold=verdicts["gold"].mask(verdicts["item"] == item)))
    assert surprise[item] == pytest.approx(abs(without.labels["p"][item] - labelled["gold"][item]), abs=0.02)
    assert judges.reliability(fit_of(result))["items"].sum() == 60
