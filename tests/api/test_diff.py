import json

import numpy as np
import pandas as pd
import pytest
from lives import codes, diff_with_labels, filled, run, sheet_of, shown, state, versions
from simulated import MARKUP

import llm_judge_lsm as lsm

BEFORE, AFTER = versions(1, old=0.5, new=0.95, edited=0.6, kept=0.2)
RUNS = shown(BEFORE), shown(AFTER)
EDITED = BEFORE["output"] != AFTER["output"]


def true_change(before, after):
    return (after["should"] == "pass").mean() - (before["should"] == "pass").mean()


def holds(interval, truth):
    return interval.low <= truth <= interval.high


@pytest.fixture(scope="module")
def sheet():
    return filled(lsm.diff(*RUNS).sample(60), BEFORE, AFTER)


def test_without_labels_it_is_the_raw_change_on_the_edited_outputs():
    change = lsm.diff(*RUNS)
    by_hand = (((AFTER["verdict"] == "pass") * 1 - (BEFORE["verdict"] == "pass")) * EDITED).mean()
    assert change.change.value == pytest.approx(by_hand) and not change.corrected and change.status == "undecided"
    assert "UNCORRECTED" in str(change) and 20 <= change.labels_wanted <= 100
    broke = EDITED & (BEFORE["verdict"] == "pass") & (AFTER["verdict"] == "fail")
    assert set(change.cases.index[change.cases["outcome"] == "broke"]) == set(BEFORE["item"][broke])


def test_labels_decide_it_and_it_runs_from_before_to_after(sheet):
    change, back = lsm.diff(*RUNS, gold=sheet), lsm.diff(*RUNS[::-1], gold=sheet)
    assert holds(change.change, true_change(BEFORE, AFTER)) and (change.status, back.status) == ("better", "worse")
    assert (
        back.change.value == pytest.approx(-change.change.value, abs=0.01) and change.p_gain > 0.99 > 0.01 > back.p_gain
    )


def test_the_sheet_is_blind_whole_and_leans_to_differing_verdicts(sheet):
    assert list(sheet) == ["item", "input", "output", "gold", "gold_source", "gold_for"]
    assert (sheet["item"].value_counts() == 2).all() and set(sheet["item"]) <= set(BEFORE["item"][EDITED])
    assert 5 < sheet["output"].iloc[::2].str.startswith("Reply a").sum() < 25
    assert len(lsm.diff(*RUNS).sample(7)) == 6
    before, after = versions(2, size=4000)
    differs = (before["verdict"] != after["verdict"]).set_axis(before["item"])
    drawn = differs[lsm.diff(shown(before), shown(after)).sample(800)["item"]].mean()
    assert drawn / (1 - drawn) == pytest.approx(1.9 * differs.mean() / (1 - differs.mean()), rel=0.2)


def test_with_every_label_it_is_the_plain_paired_interval():
    change = diff_with_labels(BEFORE, AFTER, 600).change
    moved = (AFTER["should"] == "pass") * 1 - (BEFORE["should"] == "pass")
    assert [change.value, change.high - change.low] == pytest.approx([moved.mean(), 3.29 * moved.sem()], abs=0.012)


def test_unchanged_outputs_add_exactly_nothing():
    before, again = versions(3, edited=0)
    assert (before["verdict"] != again["verdict"]).mean() > 0.1
    change = lsm.diff(shown(before), shown(again))
    assert (change.change, change.status, len(change.sample())) == (lsm.Interval(0, 0, 0), "too small to matter", 0)
    assert lsm.gate(shown(again), baseline=shown(before), max_drop=0)


@pytest.mark.parametrize("basis", ["labels of each run", "a calibration"])
def test_a_fit_is_of_the_changed_cases_alone(basis):
    before, after = versions(4, edited=0.1, old=0.5, new=1, kept=0, size=600)
    options = {"gold": [sheet_of(before, 100), sheet_of(after, 100)]}
    if basis == "a calibration":
        options = {"calibration": lsm.fit(shown(before), gold=options["gold"][0])}
    change = lsm.diff(shown(before), shown(after), **options)
    assert change.corrected and holds(change.change, true_change(before, after)) and change.change.high < 0.1


def test_the_next_version_keeps_the_labels_that_it_can(sheet):
    third = AFTER.assign(output=AFTER["output"].mask(AFTER.index % 3 == 0, AFTER["output"] + ", reworded"))
    change = lsm.diff(RUNS[0], shown(third), gold=sheet)
    assert state(change, "labels_are_a_sample") == "broken" and "new_items" in codes(change)
    more = change.sample(60)
    assert set(more["output"]).isdisjoint(sheet["output"]) and (more["item"].value_counts() == 1).any()
    whole = lsm.diff(RUNS[0], shown(third), gold=[sheet, filled(more, BEFORE, third)])
    assert state(whole, "labels_are_a_sample") == "holds" and whole.status == "better"


def test_labelling_only_the_good_news_shows_no_gain():
    before, after = versions(5, old=0.7, new=0.7, kept=0)
    sheet = filled(lsm.diff(shown(before), shown(after)).sample(200), before, after)
    is_loss = sheet["item"].isin(before["item"][(before["should"] == "pass") & (after["should"] == "fail")])
    assert lsm.diff(shown(before), shown(after), gold=sheet[~is_loss]).status == "undecided"


def test_a_judge_that_favours_the_new_version_is_overruled():
    before, after = versions(16, old=0.6, new=0.3, kept=0, new_fpr=0.9)
    change = diff_with_labels(before, after, 200)
    assert change.raw.low > 0 and change.status == "worse" and holds(change.change, true_change(before, after))
    assert lsm.gate(shown(after), baseline=shown(before), max_drop=0.02, allow_uncorrected=True)
    gold = filled(lsm.diff(shown(before), shown(after)).sample(200), before, after)
    assert lsm.gate(shown(after), baseline=shown(before), max_drop=0.02, gold=gold).status == "failed"


@pytest.mark.parametrize("how", ["absent", "no verdict"])
def test_what_is_missing_widens_the_range(how, sheet):
    is_lost = AFTER.index % 10 == 0
    after = (
        RUNS[1][~is_lost]
        if how == "absent"
        else RUNS[1].assign(verdict=AFTER["verdict"].mask(is_lost), output=AFTER["output"].mask(is_lost, "Error 500"))
    )
    change = lsm.diff(RUNS[0], after, gold=sheet)
    had_they_failed = true_change(BEFORE, AFTER.assign(should=AFTER["should"].mask(is_lost, "fail")))
    assert holds(change.change, had_they_failed) and (change.cases["outcome"] == how).sum() == 30
    assert state(change, "nothing_missing") == "broken"


@pytest.mark.parametrize("is_recorded", [True, False])
def test_a_new_judge_is_no_new_version(is_recorded):
    before, after = versions(7, old=0.5, new=0.5, edited=0.5)
    after = after.assign(verdict=after["verdict"].mask(after.index % 2 == 0, "pass"))
    runs = [
        shown(log).assign(**{"judge_model": name} if is_recorded else {}) for log, name in ((before, "x"), (after, "y"))
    ]
    assert ("judges_differ" if is_recorded else "same_outputs_moved") in codes(lsm.diff(*runs))
    assert not lsm.gate(runs[1], baseline=runs[0], max_drop=0.1, allow_uncorrected=True, unsure="pass")


def test_a_stock_output_does_not_pass_for_an_unchanged_one():
    before, after = (log.assign(output="Done.") for log in versions(8, old=0.9, new=0.5, kept=0))
    change = lsm.diff(shown(before), shown(after))
    sheet = change.sample(80)
    truth = pd.concat({"before": before, "after": after}).reset_index(level=0).set_index(["level_0", "item"])["should"]
    sheet["gold"] = truth[pd.MultiIndex.from_frame(sheet[["run", "item"]])].to_numpy()
    assert lsm.diff(shown(before), shown(after), gold=sheet).status == "worse"


def test_outputs_that_differ_in_capitals_are_two():
    before = BEFORE.assign(should="pass")
    after = before.assign(output=before["output"].str.upper(), should="fail")
    assert diff_with_labels(before, after).change.value < -0.8


def test_cases_are_found_by_their_input_where_ids_have_moved(sheet):
    before, after = (log.drop(columns="item") for log in (RUNS[0], RUNS[1].iloc[::-1]))
    gold = filled(lsm.diff(before, after).sample(60), BEFORE, AFTER)
    assert lsm.diff(before, after, gold=gold).change.value == pytest.approx(
        lsm.diff(*RUNS, gold=sheet).change.value, abs=0.005
    )


def test_weights_and_several_outputs_of_a_case_count():
    weight = np.where(EDITED, 1, 9)
    weighted = diff_with_labels(BEFORE.assign(w=weight), AFTER.assign(w=weight), 200, columns={"weight": "w"})
    assert holds(weighted.change, true_change(BEFORE, AFTER) / weight.mean()) and weighted.change.high < 0.1
    copies = [pd.concat(log.assign(output=log["output"] + f" ({n})") for n in range(4)) for log in (BEFORE, AFTER)]
    once, often = lsm.diff(*RUNS).change, lsm.diff(*map(shown, copies)).change
    assert [often.value, often.low] == pytest.approx([once.value, once.low], abs=0.005)


@pytest.mark.parametrize(
    ("words", "options", "size"),
    [
        ((2, 5), {"scale": "ordinal", "classes": [1, 2, 3, 4, 5]}, 3),
        (("b", "a"), {}, 1),
        (("yes", "no"), {"lower_is_better": True}, 1),
        ((0.2, 0.9), {"threshold": 0.5}, 1),
    ],
)
def test_each_kind_of_answer(words, options, size):
    before, after = (log.replace({"fail": words[0], "pass": words[1]}) for log in (BEFORE, AFTER))
    change = diff_with_labels(before, after, 100, **options)
    assert change.status == "better" and holds(change.change, size * true_change(BEFORE, AFTER))


def test_categories_have_a_change_each():
    before, after = (log.replace({"fail": "refusal", "pass": "answer"}) for log in (BEFORE, AFTER))
    change = diff_with_labels(before, after, 100, scale="nominal")
    assert holds(change.shares.loc["answer"], true_change(BEFORE, AFTER)) and change.status == "changed"
    with pytest.raises(lsm.InputError, match=r"change\.shares"):
        _ = change.change


def test_a_win_rate_is_the_versions_also_on_side_b():
    before, after = (
        shown(log).replace({"fail": "a", "pass": "b"}).assign(system_a="rival", system_b=name)
        for log, name in ((BEFORE, "v1"), (AFTER, "v2"))
    )
    assert lsm.diff(before, after).raw.value == pytest.approx(lsm.diff(*RUNS).raw.value)


def test_each_criterion_has_its_own_change():
    flipped = [log.replace({"pass": "fail", "fail": "pass"}) for log in (BEFORE, AFTER)]
    logs = [
        pd.concat([a.assign(criterion="tone"), b.assign(criterion="facts")])
        for a, b in zip((BEFORE, AFTER), flipped, strict=True)
    ]
    runs = list(map(shown, logs))
    sheet = lsm.diff(*runs).sample(60)
    truth = pd.concat(logs).drop_duplicates(["criterion", "output"])[["criterion", "output", "should"]]
    sheet["gold"] = sheet.merge(truth, how="left")["should"]
    change = lsm.diff(*runs, gold=sheet)
    assert {name: each.status for name, each in change.criteria.items()} == {"facts": "worse", "tone": "better"}


def test_its_sheet_moves_no_single_rate_and_a_wrong_one_is_named(sheet):
    result = lsm.fit(RUNS[1], gold=sheet)
    assert result.method == "uncorrected" and "gold_unused" not in codes(result)
    others = [shown(run(9, 0.5, version=name)) for name in "xy"]
    assert "gold_unused" in codes(lsm.diff(*others, gold=sheet))


@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_the_command_the_whole_way(cli, suffix):
    for name, log in zip(("old.csv", "new.csv"), RUNS, strict=True):
        log.assign(input=log["input"] + MARKUP).to_csv(name, index=False)
    code, printed = cli("diff", "old.csv", "new.csv", "--sample", f"sheet.{suffix}")
    assert code == 0 and printed.endswith(f"judge-lsm diff old.csv new.csv --gold sheet.{suffix}")
    read, write = (pd.read_csv, "to_csv") if suffix == "csv" else (pd.read_excel, "to_excel")
    getattr(filled(read(f"sheet.{suffix}"), BEFORE, AFTER).sort_values("gold"), write)(f"sheet.{suffix}", index=False)
    flags = "old.csv", "new.csv", "--gold", f"sheet.{suffix}"
    answer = json.loads(cli("diff", *flags, "--json", "--cases", "cases.csv")[1])
    assert (
        answer["status"] == "better" and len(answer["broke"]) == (pd.read_csv("cases.csv")["outcome"] == "broke").sum()
    )
    for page in (
        cli("diff", *flags, "--markdown"),
        cli("gate", "new.csv", "--baseline", *flags[::2][:1], *flags[2:], "--max-drop", 0, "--markdown"),
    ):
        assert page[0] == 0 and f"| {answer['broke'][0]} |" in page[1]
        assert not any(hint in page[1] for hint in ("<", "Columns read", "lsm.", "=`"))
    assert "judge-lsm track" in cli("diff", "old.csv")[1]


@pytest.mark.slow
@pytest.mark.parametrize(
    "product",
    [{"new": 0.7}, {"new": 0.9, "edited": 0.3}, {"old": 0.6, "new": 0.6, "new_fpr": 0.6}, {"old": 0.95, "new": 0.85}],
)
def test_the_range_covers_over_seeds(product):
    terms = {"old": 0.7, "edited": 1} | product
    truth = terms["edited"] * 0.5 * (terms["new"] - terms["old"])
    changes = [diff_with_labels(*versions(seed, **product)) for seed in range(60)]
    assert np.mean([holds(change.change, truth) for change in changes]) >= 0.83
    assert sum(change.status == ("worse" if truth > 0 else "better") for change in changes) <= 2
