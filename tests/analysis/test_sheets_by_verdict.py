"""Sheets that hold more of a rare verdict."""

import numpy as np
import pandas as pd
import pytest
from simulated import filled_in, lenient_ratings, one_verdict, several_criteria

import llm_judge_lsm as lsm

LOG, TRUTH = one_verdict(1500, prevalence=0.92, fpr=0.3, fnr=0.02)
VERDICT = LOG.set_index("item")["verdict"]


@pytest.fixture(scope="module")
def first():
    return lsm.fit(LOG)


def test_every_start_of_the_sheet_has_more_of_the_rare_verdict(first):
    sheet = first.sample(100, design="by-verdict")
    failed = (VERDICT[sheet["item"]] == "fail").cumsum().to_numpy()
    rare, common = np.sqrt(VERDICT.value_counts()[["fail", "pass"]])
    assert np.abs(failed - np.arange(1, 101) * rare / (rare + common)).max() < 2.5
    assert sheet.head(30).equals(first.sample(30, design="auto"))
    assert sheet["gold_source"].nunique() > 90 and "verdict" not in sheet


def test_other_sheets_stay_random(first):
    even, criteria = lsm.fit(one_verdict(prevalence=0.4)[0]), lsm.overview(several_criteria(a=0.95, b=0.95)[0])
    for sheet in (first.sample(30, 1), even.sample(design="auto"), criteria.sample(design="auto")):
        assert set(sheet["gold_source"]) == {"random"}
    assert set(lsm.fit(LOG, gold_design="random").sample(design="auto")["gold_source"]) == {"random"}


@pytest.mark.parametrize("filled", [12, 60])
@pytest.mark.slow
def test_a_sheet_filled_part_of_the_way_covers_the_rate(first, filled):
    found = []
    for seed in range(60):
        sheet = filled_in(first.sample(60, seed, "by-verdict"), TRUTH)
        result = lsm.fit(LOG, gold=sheet.assign(gold=sheet["gold"][:filled]))
        assert not {"gold_not_random", "gold_by_verdict"} & {finding.code for finding in result.findings}
        found.append(result.prevalence)
    rate = (TRUTH == "pass").mean()
    assert np.mean([interval.low <= rate <= interval.high for interval in found]) >= 0.8


def test_the_gold_is_weighted_for_another_judge(first):
    """This judge guesses, so the rate rests on the labels, in which failures are three times too common."""
    rival = LOG.assign(verdict=np.random.default_rng(0).permutation(LOG["verdict"]))
    sheet, rate = filled_in(first.sample(400, design="by-verdict"), TRUTH), (TRUTH == "pass").mean()
    weighted, unmarked = (
        lsm.fit(rival, gold=gold) for gold in (sheet, sheet.drop(columns=["gold_source", "gold_draw"]))
    )
    assert unmarked.prevalence.high < rate - 0.03
    assert weighted.prevalence.low < rate < weighted.prevalence.high
    assert "weighted_gold" in {finding.code for finding in weighted.findings}


def test_methods_that_cannot_weigh_say_so():
    table = lenient_ratings().drop(columns="gold")
    keen, vague = (table[table["judge"] == name] for name in ("keen", "vague"))
    sheet = lsm.fit(keen, scale="ordinal").sample(100, design="by-verdict")
    sheet = filled_in(sheet, table.groupby("item")["truth"].first())
    with pytest.raises(lsm.InputError, match="must be weighted"):
        lsm.fit(vague, "base", scale="ordinal", gold=sheet)
    with pytest.raises(lsm.InputError, match="Leave out `gold_design=`"):
        lsm.fit(keen, scale="ordinal", gold=sheet, gold_design="random")


def test_the_command_records_the_design_and_goes_on_in_it(cli):
    LOG.to_csv("log.csv", index=False)
    assert cli("fit", "log.csv", "--sample", "sheet.csv")[0] == 0
    (sheet := filled_in(pd.read_csv("sheet.csv"), TRUTH)).to_csv("sheet.csv", index=False)
    assert cli("fit", "log.csv", "--gold", "sheet.csv", "--save", "run.lsm", "--sample", "more.csv")[0] == 0
    told = lsm.fit(LOG, gold=sheet.drop(columns=["gold_source", "gold_draw"]), gold_design="by-verdict")
    assert lsm.load("run.lsm").prevalence == told.prevalence
    more = pd.read_csv("more.csv")
    assert more["gold_source"].str.startswith("by-verdict").all() and not more["item"].isin(sheet["item"]).any()


def test_a_lone_failure_is_always_on_the_sheet():
    result = lsm.fit(LOG.assign(verdict=np.where(LOG.index == 700, "fail", "pass")))
    assert all(LOG["item"][700] in set(result.sample(30, seed, "auto")["item"]) for seed in range(20))


@pytest.mark.parametrize("design", ["random", "by-verdict"])
def test_a_sheet_that_is_no_sample_any_more_is_doubted(first, design):
    def doubts(sheet):
        return " ".join(
            finding.text for finding in lsm.fit(LOG, gold=sheet).findings if finding.code == "sheet_altered"
        )

    sheet = filled_in(first.sample(60, design=design), TRUTH)
    failures = TRUTH[TRUTH == "fail"].drop(sheet["item"], errors="ignore")[:10].rename("gold").reset_index()
    assert "10 labels with no gold_source" in doubts(pd.concat([sheet, failures]))
    verdicts = sheet["item"].map(LOG.set_index("item")["verdict"])
    is_in_odd_place = sheet.groupby(verdicts).cumcount(ascending=False) % 2 == 1
    assert f"{is_in_odd_place.sum()} blank rows" in doubts(sheet.assign(gold=sheet["gold"].mask(is_in_odd_place)))
    assert not doubts(pd.concat([sheet.assign(gold=sheet["gold"][:20]), failures.assign(gold_source="Review")]))


def test_a_few_labels_of_one_class_lead_to_more_and_not_to_a_gate(first):
    sheet = filled_in(first.sample(30), TRUTH)
    assert "Next: Label 20 more items" in str(lsm.fit(LOG, gold=sheet[sheet["gold"] == "pass"].head(10)))
