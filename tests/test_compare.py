import json

import numpy as np
import pandas as pd
import pytest

import llm_judge_lsm as lsm


def system(rate, seed, labelled=60):
    table = lsm.simulate(items=600, prevalence=rate, labelled=labelled, seed=seed, fpr=0.05, fnr=0.05)
    return pd.DataFrame(table.assign(output=table["item"] + f" by system {seed}"))


def test_pairs_and_ranking_find_the_better_prompt(result):
    pairs, ranking = result.compare(by="prompt").set_index(["a", "b"]), result.ranking(by="prompt")
    assert pairs.loc[("careful", "hasty"), "high"] < 0 < pairs.loc[("hasty", "plain"), "low"]
    assert pairs.loc[("careful", "hasty"), "p_better"] > 0.99
    assert (list(ranking.index), ranking["p_best"].sum()) == (["careful", "plain", "hasty"], pytest.approx(1))
    assert ranking.loc["hasty", "fpr"] == pytest.approx(result.judges.loc["m / hasty", "fpr"])


def test_the_measure_decides_between_judges_that_err_differently():
    result = lsm.fit(lsm.simulate(fpr=[0.02, 0.3], fnr=[0.3, 0.02], labelled=200))
    options = [{"measure": "fpr"}, {"measure": "fnr"}, {"cost_ratio": 10}, {"cost_ratio": 0.1}]
    assert [result.ranking(**own).index[0][-1] for own in options] == list("1212")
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


def test_real_rubrics_and_temperatures(shared):
    rows = pd.read_csv(shared / "data" / "khan_saq.csv.gz")
    shown = np.random.default_rng(0).choice(rows["item"].unique(), 100, replace=False)
    pairs = lsm.fit(rows.assign(gold=rows["gold"].where(rows["item"].isin(shown)))).compare(by="prompt")
    assert pairs.set_index(["a", "b"]).loc[("full", "none"), "p_better"] > 0.95
    cars = lsm.fit(shared / "data" / "cars_moves_temperature.csv.gz", gold=False, threshold=2).ranking("temperature")
    assert cars["error"][0] > 0.75 * cars["error"][1.6]


@pytest.mark.parametrize(
    ("bar", "code", "status"), [(0.2, 0, "passed"), (0.6, 1, "failed"), (None, 1, "not enough evidence")]
)
def test_the_gate_tells_failed_from_not_enough_evidence(cli, result, bar, code, status):
    result.save("run.lsm")
    answer = cli("gate", "run.lsm", "--pass-rate-above", bar or result.prevalence.value, "--markdown")
    assert (answer[0], answer[1].startswith(f"### Judge gate: {status} |")) == (code, True)


def test_the_gate_on_judges_and_as_an_assertion(cli, result):
    lsm.gate(result, fpr_below=0.2, judge="m / careful").require()
    with pytest.raises(AssertionError, match='Failed: the chance that the false positive rate of "m / hasty"'):
        lsm.gate(result, fpr_below=0.15).require()
    for options in ({}, {"pass_rate_above": 80}, {"max_drop": 0.1}, {"fpr_below": 0.1, "judge": "nobody"}):
        with pytest.raises(lsm.InputError):
            lsm.gate(result, **options)


def test_the_gate_against_a_baseline_with_and_without_a_calibration():
    good, bad = system(0.7, 1), system(0.4, 2)
    for options in ({}, {"calibration": lsm.fit(system(0.5, 3, 200)), "gold": False}):
        assert lsm.gate(bad, baseline=good, max_drop=0.05, **options).status == "failed"
        assert lsm.gate(good, baseline=bad, max_drop=0.05, **options)


def test_a_judges_name_stays_text_in_markdown(verdicts):
    text = lsm.gate(verdicts.assign(model="a|b <img> [x](y) @all"), fpr_below=0.5).to_markdown()
    assert not any(markup in text for markup in ("a|b", "<img>", "[x]", "@all"))


def test_a_baseline_with_fewer_cases_does_not_flatter_the_run():
    run = system(0.3, 1)
    easy = run[run["truth"] == 1].assign(output="older")
    found = lsm.gate(run, pass_rate_above=0.7, baseline=easy, max_drop=0.5)
    assert (found.claims[0].status, "of 600 and" in " ".join(str(found).split())) == ("failed", True)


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
