"""Labels that a prompt has seen, those drawn where two judges differ, and a calibration that comes with the judge."""

import numpy as np
import pandas as pd
import pytest
from lives import codes, filled, nights, run, sheet_of, shown

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis.mistakes import Mistakes
from llm_judge_lsm.api.result import fit_of
from llm_judge_lsm.core.asking import Carried

PROMPT = "Say whether the reply answers what was asked. Reply pass or fail."
ERROR = 0.23


def with_mistakes_pasted_in(seed):
    """An old judge, a new one that is the same but for most of its labelled mistakes, and the labels."""
    old = run(seed, 0.5, ERROR, ERROR, size=1000).assign(judge="old", judge_prompt=PROMPT)
    labelled = old.sample(200, random_state=seed)
    pasted = labelled[labelled["verdict"] != labelled["should"]].head(32)
    examples = "\n".join(pasted["input"] + " " + pasted["output"] + " -> " + pasted["should"])
    verdicts = old["verdict"].mask(old.index.isin(pasted.index), old["should"])
    new = old.assign(judge="new", judge_prompt=f"{PROMPT}\n{examples}", verdict=verdicts)
    return old, new, labelled[["item"]].assign(gold=labelled["should"])


@pytest.mark.parametrize("beside_the_old", [False, True])
def test_pasted_mistakes_do_not_flatter(beside_the_old):
    old, new, gold = with_mistakes_pasted_in(0)
    assert lsm.fit(shown(new).drop(columns="judge_prompt"), gold=gold).judges["error_high"].item() < 0.15
    result = lsm.fit(shown(old, new) if beside_the_old else shown(new), gold=gold)
    assert "quotes 32 labelled items" in next(each.text for each in result.findings if each.code == "leaked_gold")
    error = result.judges.loc["new"]
    assert error["error"] > 0.14
    assert error["error_low"] < ERROR < error["error_high"] + 0.01
    assert "leaked_gold" not in codes(lsm.fit(shown(old), gold=gold))


def test_a_prompt_that_was_filled_in_with_its_own_item_is_no_leak():
    log = run(0, 0.5)
    log["judge_prompt"] = PROMPT + log["input"] + log["output"]
    assert "leaked_gold" not in codes(lsm.fit(shown(log), gold=sheet_of(log, 400)))


def test_a_result_without_text_keeps_no_prompt_that_quotes_items(tmp_path):
    old, new, gold = with_mistakes_pasted_in(0)
    lsm.fit(shown(old, new), gold=gold).save(tmp_path / "result.lsm", text=False)
    assert "Reply a to" not in fit_of(lsm.load(tmp_path / "result.lsm")).tally.judges.to_csv()


@pytest.mark.parametrize("column", ["split", "gold_source"])
def test_labels_for_tuning_measure_nothing_and_are_the_only_mistakes_shown(column):
    log = run(0, 0.6)
    sheet = sheet_of(log, 100)
    result = lsm.fit(shown(log), gold=sheet.assign(**{column: ["tune"] * 40 + ["test"] * 60}))
    assert result.agreement()["n"].item() == 60
    assert not result.warnings
    tally = fit_of(result).tally
    assert set(tally.items.index[Mistakes(tally, 0, by_gold=True).checked]) == set(sheet["item"][:40])
    assert set(result.sample(50)["item"]).isdisjoint(sheet["item"])


def test_mistakes_that_were_moved_out_of_a_sample_are_noticed():
    log = run(0, 0.5, ERROR, ERROR)
    sheet = sheet_of(log, 100)
    is_wrong = sheet["gold"] != sheet["item"].map(log.set_index("item")["verdict"])
    result = lsm.fit(shown(log), gold=sheet.assign(split=np.where(is_wrong, "tune", "test")))
    assert "leaked_gold" in codes(result)
    assert result.judges["error_high"].item() > 0.18


def two_prompts(seed, mended):
    """They differ on about a fifth of the items."""
    old = run(seed, 0.5, 0.2, 0.2, size=2000).assign(judge="old")
    is_wrong, luck = old["verdict"] != old["should"], np.random.default_rng(seed).random(len(old))
    flips = np.where(is_wrong, luck < mended, luck < (0.2 - 0.2 * mended) / 0.8)
    return old, old.assign(
        judge="new", verdict=old["verdict"].mask(flips, old["verdict"].map({"pass": "fail", "fail": "pass"}))
    )


def gap(result):
    pair = result.compare().iloc[0]
    return np.sort(pair[["low", "high"]].to_numpy(float) * (1 if pair["a"] == "old" else -1))


def test_labels_where_two_judges_differ_are_worth_several(cli):
    old, new = two_prompts(0, mended=0.75)
    shown(old, new).to_csv("log.csv", index=False)
    sheet_of(old, 60).to_csv("gold.csv", index=False)
    assert cli("compare", "log.csv", "--gold", "gold.csv", "--sample", "differ.csv", "--sheet-size", 100)[0] == 0
    sheet = filled(pd.read_csv("differ.csv"), old)
    assert set(sheet["item"]) <= set(old["item"][old["verdict"] != new["verdict"]])

    before, after = lsm.fit("log.csv", gold="gold.csv"), lsm.fit("log.csv", gold=["gold.csv", sheet])
    low, high = gap(after)
    assert 0 < low < 0.1 < high
    assert high - low < np.ptp(gap(lsm.fit("log.csv", gold=sheet_of(old, 60 + 3 * 100))))
    assert after.prevalence.value == pytest.approx(before.prevalence.value, abs=0.02)


@pytest.mark.slow
def test_the_gap_between_two_judges_holds():
    held = []
    for seed in range(60):
        old, new = two_prompts(seed, mended=0.5)
        sample = sheet_of(old, 40)
        differing = filled(lsm.fit(shown(old, new), gold=sample).sample(40, design="differ"), old)
        low, high = gap(lsm.fit(shown(old, new), gold=[sample, differing]))
        held.append(low < 0 < high)
    assert np.mean(held) >= 0.8


def by_a_judge_file(log, classes=("fail", "pass")):
    counts = np.array([[120, 80], [10, 190]])
    counts = np.flip(counts) if classes[0] == "pass" else counts
    return shown(log).assign(judge_calibration=Carried(classes, counts.tolist(), [0.5, 0.5], 400, "2026-01-01").cell)


@pytest.mark.parametrize("classes", [("fail", "pass"), ("pass", "fail"), ("spam", "ham")])
def test_a_judge_files_calibration_needs_no_option(classes):
    log = by_a_judge_file(run(0, 0.5, 0.4, 0.05, size=2000), classes)
    result = lsm.fit(log)
    assert result.method == "calibrated"
    assert result.prevalence.low < 0.5 < result.prevalence.high < result.raw.low
    assert not lsm.gate(log, pass_rate_above=0.6)
    assert lsm.gate(log, pass_rate_above=0.35)


def test_it_serves_diff_and_track_and_gives_way_to_labels():
    runs = {name: by_a_judge_file(log) for name, log in nights(0, [0.8, 0.5], fpr=0.4, fnr=0.05, size=2000).items()}
    change = lsm.diff(*runs.values()).change
    assert change.low < -0.3 < change.high < -0.2
    assert lsm.track(runs).runs["value"].tolist() == pytest.approx([0.8, 0.5], abs=0.06)

    drifted = run(0, 0.5, 0.02, 0.05, size=2000)
    result = lsm.fit(by_a_judge_file(drifted), gold=sheet_of(drifted, 200))
    assert "calibration_outdated" in codes(result)
    assert result.prevalence.low < 0.5 < result.prevalence.high


def test_a_weak_judge_is_to_be_improved_and_not_repeated(cli):
    log = run(0, 0.5, 0.36, 0.36)
    flips = np.random.default_rng(0).random((9, len(log))) < 0.3
    other = log["verdict"].map({"pass": "fail", "fail": "pass"})
    repeats = [log.assign(repeat=n, verdict=log["verdict"].mask(flip, other)) for n, flip in enumerate(flips)]
    shown(*repeats).to_csv("log.csv", index=False)
    sheet_of(log, 120).to_csv("gold.csv", index=False)
    printed = cli("fit", "log.csv", "--gold", "gold.csv", "--details")[1]
    assert "average out" not in printed
    assert "Get a better judge" in printed
    assert "judge-lsm improve log.csv --gold gold.csv" in printed
