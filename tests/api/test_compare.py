import json

import numpy as np
import pytest
from simulated import system

import llm_judge_lsm as lsm


def test_files_are_compared_on_their_common_items(cli, verdicts):
    plain = verdicts.drop(columns=["model", "prompt"])
    plain[verdicts["prompt"] == "careful"].iloc[250:].to_csv("new.csv", index=False)
    lsm.fit(plain[verdicts["prompt"] == "hasty"]).save("old.lsm")
    code, printed = cli("compare", "new.csv", "old.lsm")
    assert (code, '"new" is the better judge' in printed, "250 common items" in printed) == (0, True, True)
    assert json.loads(cli("compare", "new.csv", "old.lsm", "--json")[1])["common"] == 250
    assert "given twice" in cli("compare", "new.csv", "new.csv")[1]


def test_equal_judges_cannot_be_told_apart():
    assert lsm.compare(lsm.simulate(labelled=30, seed=2)).answer.startswith("Cannot tell yet")


def test_systems_are_compared_by_their_true_pass_rates():
    found = lsm.compare({"old": system(0.4, 1), "new": system(0.65, 2)})
    assert (found.kind, found.common, found.answer.startswith('"new" has the higher')) == ("systems", 600, True)
    assert found.pairs["low"][0] < 0.25 < found.pairs["high"][0]
    with pytest.raises(lsm.InputError, match="each has its own gold"):
        lsm.compare(system(0.4, 1), system(0.65, 2), gold={"item-1": "yes"})


def test_pairing_by_case_narrows_the_difference():
    old = system(0.5, 1, labelled=600)
    alike = old.assign(output=old["output"] + "!")
    shuffled = alike.assign(item=np.roll(alike["item"], 15))
    paired, unpaired = (lsm.compare(old, new).pairs.eval("high - low")[0] for new in (alike, shuffled))
    assert paired < unpaired / 3


def test_gold_goes_with_the_output_that_it_was_given_for():
    old, new = system(0.7, 1, 0), system(0.4, 2, 0)
    sheets = [lsm.fit(run).sample(60).assign(gold=lambda sheet: sheet["truth"]) for run in (old, new)]
    one, other = (lsm.compare(old, new, gold=order) for order in (sheets, sheets[::-1]))
    assert (one.answer, one.result.labels["gold"].count()) == (other.answer, 120)
    with pytest.raises(lsm.InputError, match="another output than was judged"):
        lsm.fit(new, gold=sheets[0])


def test_a_saved_result_is_not_read_again_in_another_way(cli, result):
    result.save("run.lsm")
    assert "already read" in cli("gate", "run.lsm", "--positive", "0", "--pass-rate-above", 0.5)[1]
    assert str(result.prevalence) in cli("fit", "run.lsm", "--sample", "sheet.csv")[1]
    assert "holds gold" in cli("fit", "run.lsm", "--labels", "sheet.csv")[1]


def test_ratings_are_compared_though_one_system_never_scores_low(ratings):
    better = ratings.assign(verdict=ratings["verdict"].clip(3), gold=ratings["gold"].clip(3))
    assert lsm.compare(ratings, better, scale="ordinal", names=["old", "new"]).answer.startswith('"new" has the higher')
