"""Files that released versions wrote, from a mock judge. Add to them; never rewrite them."""

import shutil
from pathlib import Path

import pandas as pd
import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.api.result import fit_of

STORED = Path(__file__).parents[1] / "fixtures" / "stored"


def test_a_result_of_version_1_opens_whole():
    result = lsm.load(STORED / "result-v1.lsm")
    figures = [result.prevalence.value, result.effect.value, result.labels["p"]["005"], result.judges["fpr"].iloc[1]]
    assert figures == pytest.approx([0.4520385, 0.0866500, 0.9159987, 0.2267138], abs=1e-6)
    assert (len(result.groups), len(result.compare()), result.diagnostics["ok"]) == (2, 3, True)
    assert "4 gold labels" in str(result) and "Hard to say" in set(fit_of(result).tally.reasons["reason"])
    assert result.apply(STORED / "log-v1.jsonl").method == "calibrated"
    assert lsm.load(STORED / "ordinal-v1.lsm").mean_score.value == pytest.approx(2.2412337)


def test_drift_in_a_result_of_version_1_still_stops_a_gate():
    gate = lsm.gate(STORED / "drifted-v1.lsm", pass_rate_above=0.1)
    assert (gate.claims[0].probability, gate.status) == (1, "not enough evidence")


def test_a_result_of_version_1_is_fitted_again_as_it_was(tmp_path):
    result = lsm.load(STORED / "base-v1.lsm")
    again = lsm.compare(result, seed=0, gold={"item-1": "yes"}).result
    assert (again.method, again.judges["fpr"].min() > 0.3) == ("base", True)  # as its prior demands
    result.save(tmp_path / "today.lsm")
    assert lsm.load(tmp_path / "today.lsm").to_dict() == result.to_dict()


def test_an_uncorrected_result_of_version_2_opens_whole():
    result = lsm.load(STORED / "uncorrected-v2.lsm")
    assert (result.raw.value, result.to_dict()["verdicts"]["missing"]) == (pytest.approx(2 / 3), 1)
    assert [finding.code for finding in result.findings] == ["uncorrected", "unjudged_items"]
    assert result.sample()["criterion"].tolist() == ["tone"] * 4


def test_scores_systems_and_people_in_a_result_of_version_2_open_whole():
    result = lsm.load(STORED / "scores-v2.lsm")
    figures = [result.systems.loc["new", "value"], result.thresholds().iloc[0, 0], result.raters.loc["cy", "error"]]
    assert figures == pytest.approx([0.6156542, 4.0, 0.0827755], abs=1e-6)


def test_pairs_in_a_result_of_version_2_open_whole():
    result = lsm.load(STORED / "pairs-v2.lsm")
    assert [result.win_rate.value, result.judges["flip_rate"].iloc[0]] == pytest.approx([0.5458762, 0.35], abs=1e-6)


def test_a_log_of_version_1_is_read_and_resumed(tmp_path):
    table = lsm.read(STORED / "log-v1.jsonl")
    assert (len(table), table["verdict"].sum(), table["verdict"].isna().sum()) == (73, 31, 8)
    items = pd.DataFrame({"item": [f"{number:03}" for number in range(12)], "number": range(12)})
    judges = {"model": "openai/mock", "temperature": [0.3, 1], "prompt": {"odd": "Is {number} odd?"}}
    log = shutil.copy(STORED / "log-v1.jsonl", tmp_path)
    assert [lsm.collect(items, judges, out=log, repeats=n, dry_run=True).verdicts for n in (3, 4)] == [0, 24]


def test_a_gold_file_is_read():
    gold = lsm.read(STORED / "log-v1.jsonl", gold=STORED / "gold.csv").groupby("item")["gold"].first()
    assert gold.dropna().to_dict() == {"000": 0, "001": 1, "002": 0, "003": 1}


def test_a_follow_up_log_joins_its_source_under_the_labellers_file():
    result = lsm.fit([STORED / "log-v1.jsonl", STORED / "follow-up-v1.jsonl"], gold=STORED / "labelled.csv")
    assert (len(result.labels), result.judges.loc["openai/mock / plain / t=1", "verdicts"]) == (12, 12)
    assert result.labels["gold"].dropna().to_dict() == {"001": 0, "002": 1}
    assert result.raters["labels"].to_dict() == {"first": 2, "second": 1}


def test_a_log_of_a_newer_version_is_refused(tmp_path):
    (path := tmp_path / "log").write_text('{"format": "llm-judge-lsm log", "version": 2}\n')
    with pytest.raises(lsm.InputError, match="newer"):
        lsm.read(path)


def test_a_result_of_version_3_opens_whole():
    result = lsm.load(STORED / "grown-v3.lsm")
    assert [result.prevalence.low, result.raw.value] == pytest.approx([0.4384025, 0.7583333], abs=1e-6)
    assert {ground.name: ground.allowed_for for ground in result.grounds}["labels_are_a_sample"]
    assert (fit_of(result).made.isoformat(), fit_of(result).outdated) == ("2027-01-02", False)
    assert result.sample(3)["item"].tolist() == ["q47", "q55", "q50"]
