"""Turns of a project's life, simulated with a known truth: a false claim must not pass, and a true one must."""

import json
import zipfile
from datetime import date, timedelta

import numpy as np
import pandas as pd
import pytest
from lives import codes, filled, plain_labels, run, sheet_of, shown, state

import llm_judge_lsm as lsm

GOOD = run(1, 0.92, fpr=0.5, size=300)
BEFORE = run(2, 0.7, fpr=0.1)
LENIENT = run(3, 0.6, fpr=0.65, fnr=0.03, version="b")
BETTER = run(3, 0.9, fpr=0.1, version="b")
JUDGE = {"judge": "correctness", "judge_model": "large", "judge_prompt": "Be strict."}
WEIGHTED = {"columns": {"weight": "w"}}


@pytest.fixture(scope="module")
def sheet():
    return sheet_of(GOOD, 60)


@pytest.fixture(scope="module")
def calibration():
    return lsm.fit(shown(BEFORE).assign(**JUDGE), gold=plain_labels(BEFORE, 150))


def holds(interval, truth):
    return interval.low <= truth <= interval.high


# Labels are a sample of these items


def test_a_frozen_log_passes_and_names_what_cannot_be_checked(sheet):
    gate = lsm.gate(shown(GOOD), gold=sheet, pass_rate_above=0.75)
    assert gate and state(gate, "labels_are_a_sample") == state(gate, "labels_of_these_items") == "holds"
    unchecked = [ground for ground in gate.to_dict()["grounds"] if ground["state"] == "cannot be checked"]
    assert [ground["name"] for ground in unchecked] == ["items_stand_for_traffic"]
    assert unchecked[0]["assumes"] in str(gate) and unchecked[0]["assumes"] in gate.to_markdown()
    assert json.loads(json.dumps(gate.result.to_dict()))["grounds"] == gate.to_dict()["grounds"]


def test_new_items_are_unknown_until_they_are_labelled(sheet):
    more = run(1, 0.6, fpr=0.5, size=900, first=300)
    gate = lsm.gate(shown(GOOD, more), gold=sheet, pass_rate_above=0.75)
    assert not gate and "new_items" in codes(gate.result) and "judge-lsm label" in str(gate)
    assert gate.result.prevalence.low < 0.35 and gate.result.prevalence.high > 0.9
    again = lsm.fit(shown(GOOD, more), gold=[sheet, filled(gate.result.sample(60), more)])
    assert holds(again.prevalence, 0.68) and again.prevalence.high - again.prevalence.low < 0.22


def test_new_items_widen_the_error_rates_too():
    careful = run(9, 0.5, fpr=0.03, size=300)
    options = {"gold": sheet_of(careful, 120), "fpr_below": 0.25}
    assert lsm.gate(shown(careful), **options)
    assert not lsm.gate(shown(careful, run(9, 0.3, fpr=0.7, size=900, first=300)), **options)


def test_a_sheet_that_was_sorted_after_labelling_is_the_same_sample(sheet):
    half = sheet.assign(gold=sheet["gold"][:30])
    as_drawn, by_id = (lsm.fit(shown(GOOD), gold=gold) for gold in (half, half.sort_values("item")))
    assert by_id.prevalence == as_drawn.prevalence and not {"new_items", "sheet_altered"} & codes(by_id)


def test_a_little_growth_widens_a_little(sheet):
    assert lsm.gate(shown(GOOD, run(1, 0.92, size=15, first=300)), gold=sheet, pass_rate_above=0.72)


@pytest.mark.parametrize("has_marks", [True, False])
def test_changed_outputs_are_unknown(sheet, has_marks):
    changed = pd.concat([GOOD[:210], run(1, 0, fpr=0.9, size=300, version="b")[210:]])
    gold = sheet if has_marks else sheet[["item", "output", "gold"]]
    assert not lsm.gate(shown(changed), gold=gold, pass_rate_above=0.7)


@pytest.mark.parametrize("has_marks", [True, False])
def test_skipped_rows_are_unknown(has_marks):
    sheet = sheet_of(LENIENT, 80)
    sheet = sheet.assign(gold=sheet["gold"].where(sheet["gold"] == "pass"))
    assert not lsm.gate(shown(LENIENT), gold=sheet.drop(columns=[] if has_marks else "gold_draw"), pass_rate_above=0.7)


def test_a_system_that_came_after_the_sheet_is_unknown_and_leaves_the_other_alone(sheet):
    both = shown(GOOD.assign(system="old"), LENIENT[:300].assign(system="new"))
    gate = lsm.gate(both, gold=sheet, pass_rate_above=0.7)
    assert {claim.text.split('"')[1]: claim.status for claim in gate.claims} == {"old": "passed", "new": gate.status}
    assert gate.status == "not enough evidence"


def test_each_run_may_have_its_own_sheet():
    gold = [sheet_of(BETTER, 60), sheet_of(BEFORE, 40)]
    gate = lsm.gate(shown(BETTER), baseline=shown(BEFORE), max_drop=0.02, gold=gold)
    assert gate and state(gate, "labels_are_a_sample") == "holds"
    both = lsm.fit(shown(BETTER.assign(system="new"), BEFORE.assign(system="old")), gold=gold)
    assert "new_items" not in codes(both)


@pytest.mark.parametrize("size", [5, 25])
def test_overturned_verdicts_are_no_sample(size):
    log = run(4, 0.65, fpr=0.4, fnr=0.2)
    slips = log[log["verdict"] != log["should"]]
    gold = plain_labels(slips if size > 10 else slips[slips["should"] == "pass"], size)
    gate = lsm.gate(shown(log), gold=gold, pass_rate_above=0.01)
    assert not gate and state(gate, "labels_are_a_sample") == "broken"


def test_a_method_that_cannot_weigh_uneven_labels_passes_no_gate():
    more = run(1, 0.6, size=900, first=300)
    options = {"gold": [plain_labels(GOOD, 90), plain_labels(more, 20)], "pass_rate_above": 0.3}
    assert lsm.gate(shown(GOOD, more), **options)
    assert "leave out" in str(lsm.gate(shown(GOOD, more), method="ppi", **options))
    assert not lsm.gate(shown(GOOD, more), method="ppi", **options)


# Calibrations


@pytest.mark.parametrize("change", [{"judge_model": "small"}, {"judge_prompt": "Be kind."}])
def test_another_judge_under_the_same_name_needs_labels(calibration, change):
    log = shown(BETTER).assign(**JUDGE | change)
    gate = lsm.gate(log, calibration=calibration, pass_rate_above=0.7)
    assert not gate and state(gate, "same_judge") == "broken"
    assert lsm.gate(log, calibration=calibration, gold=plain_labels(BETTER, 60), pass_rate_above=0.7)


@pytest.mark.parametrize("judge", [{}, {"judge": "correctness"}])
def test_a_model_that_may_be_the_judges_counts_until_it_is_called_the_systems(judge):
    def of_model(log, model):
        return shown(log).rename(columns={"item": "id", "output": "answer"}).assign(**judge, model=model)

    options = {
        "calibration": lsm.fit(of_model(BEFORE, "large"), gold=plain_labels(BEFORE, 150)),
        "pass_rate_above": 0.7,
    }
    assert lsm.gate(of_model(BETTER, "large"), **options)
    gate = lsm.gate(of_model(BETTER, "small"), **options)
    assert not gate and '{"system": "NAME"}' in " ".join(str(gate).split())
    assert lsm.gate(of_model(BETTER, "small"), columns={"system": "model"}, **options)


def test_a_judge_that_was_swapped_halfway_is_another(calibration):
    log = shown(BETTER).assign(**JUDGE | {"judge_model": ["large", "small"] * 200})
    assert not lsm.gate(log, calibration=calibration, pass_rate_above=0.7)
    old, new = shown(BEFORE).assign(**JUDGE), shown(BETTER).assign(**JUDGE | {"judge_model": "small"})
    assert not lsm.gate(new, baseline=old, max_drop=0.1, calibration=calibration)


def test_the_same_judge_under_another_name_is_known(calibration):
    gate = lsm.gate(shown(BETTER).assign(**JUDGE | {"judge": "v2"}), calibration=calibration, pass_rate_above=0.7)
    assert gate and state(gate, "same_judge") == "holds" and state(gate, "same_errors") == "cannot be checked"


def test_a_prompt_that_is_filled_in_for_each_item_is_compared_as_a_template():
    def under(template, log):
        return shown(log).assign(**JUDGE | {"judge_prompt": template + log["output"]})

    strict = lsm.fit(under("Be strict with: ", BEFORE), gold=plain_labels(BEFORE, 150))
    assert state(strict.apply(under("Be strict with: ", BETTER)), "same_judge") == "holds"
    assert state(strict.apply(under("Be kind to: ", BETTER)), "same_judge") == "broken"


def test_a_change_of_judge_between_runs_is_no_gain():
    old, new = shown(BEFORE).assign(**JUDGE), shown(LENIENT).assign(**JUDGE)
    options = {"baseline": old, "max_drop": 0.02, "allow_uncorrected": True}
    assert lsm.gate(new, **options)
    gate = lsm.gate(new.assign(judge_model="small"), **options)
    assert not gate and state(gate, "same_judge") == "broken" and 'was "large", and is "small"' in str(gate)


def test_labels_on_each_run_allow_for_a_change_of_judge():
    old, new = shown(BEFORE).assign(**JUDGE), shown(BETTER).assign(**JUDGE | {"judge_model": "small"})
    assert lsm.gate(new, baseline=old, max_drop=0.02, gold=[sheet_of(BETTER, 60), sheet_of(BEFORE, 60)])


def test_a_calibration_says_how_old_it_is(calibration, tmp_path):
    calibration.save(tmp_path / "new.lsm")
    with zipfile.ZipFile(tmp_path / "new.lsm") as new, zipfile.ZipFile(tmp_path / "old.lsm", "w") as old:
        for name in new.namelist():
            content = new.read(name)
            if name == "result.json":
                content = json.dumps(json.loads(content) | {"made": str(date.today() - timedelta(40))})
            old.writestr(name, content)
    assert "40 days" in " ".join(lsm.load(tmp_path / "old.lsm").apply(shown(BETTER).assign(**JUDGE)).notes)


@pytest.mark.parametrize("size", [100, 400])
def test_fresh_labels_win_where_they_contradict_it(calibration, size):
    log, gold = shown(LENIENT).assign(**JUDGE), plain_labels(LENIENT, size)
    assert lsm.gate(log, calibration=calibration, pass_rate_above=0.72)
    updated, alone = calibration.apply(log, gold=gold), lsm.fit(log, gold=gold)
    assert state(updated, "same_errors") == "broken" and "calibration_outdated" in codes(updated)
    assert updated.prevalence.value == pytest.approx(alone.prevalence.value, abs=0.01)
    assert holds(updated.apply(log).prevalence, 0.6)


def test_fresh_labels_that_agree_are_pooled_with_it(calibration):
    log, gold = shown(BETTER).assign(**JUDGE), sheet_of(BETTER, 15)
    pooled, alone = calibration.apply(log, gold=gold), lsm.fit(log, gold=gold)
    assert state(pooled, "same_errors") == "holds" and holds(pooled.prevalence, 0.9)
    widths = [result.prevalence.high - result.prevalence.low for result in (pooled, alone)]
    assert widths[0] < 0.8 * widths[1]


def test_a_calibration_that_fresh_labels_bear_out_speaks_for_new_items(calibration):
    log, gold = shown(BETTER, run(3, 0.9, fpr=0.1, first=400)).assign(**JUDGE), sheet_of(BETTER, 40)
    assert not lsm.gate(log, gold=gold, pass_rate_above=0.75)
    assert lsm.gate(log, gold=gold, calibration=calibration, pass_rate_above=0.75)


def test_its_own_labels_are_fresh_once_the_verdicts_have_changed(calibration):
    again = run(4, 0, fpr=0.8, fnr=0.02, truth=BEFORE["should"] == "pass")
    updated = calibration.apply(shown(again).assign(**JUDGE), gold=plain_labels(BEFORE, 150))
    assert state(updated, "same_errors") == "broken" and holds(updated.prevalence, 0.7)


def test_reviewed_items_can_contradict_it(calibration):
    slips = LENIENT[(LENIENT["verdict"] == "pass") & (LENIENT["should"] == "fail")]
    gold = plain_labels(slips, 60).assign(gold_source="review")
    assert not lsm.gate(shown(LENIENT).assign(**JUDGE), calibration=calibration, gold=gold, pass_rate_above=0.5)


def test_a_calibration_lends_no_trust_that_it_lacks():
    slips = LENIENT[LENIENT["verdict"] != LENIENT["should"]]
    for unsound in (lsm.fit(shown(LENIENT), gold=plain_labels(slips, 20)), lsm.fit(shown(*[LENIENT] * 3))):
        assert not lsm.gate(shown(BETTER), calibration=unsound, pass_rate_above=0.001)
        assert lsm.gate(shown(BETTER), calibration=unsound, gold=plain_labels(BETTER, 60), pass_rate_above=0.7)


def test_its_own_labels_are_not_fresh(calibration):
    again = calibration.apply(shown(BEFORE).assign(**JUDGE), gold=plain_labels(BEFORE, 150))
    assert state(again, "same_errors") == "cannot be checked"


def test_no_file_name_picks_the_method(tmp_path):
    labelled = BEFORE[:100].rename(columns={"should": "gold"})
    shown(BEFORE[100:]).to_csv(tmp_path / "rest.csv", index=False)
    results = []
    for name in ("excalibur.csv", "labelled.csv"):
        labelled.to_csv(tmp_path / name, index=False)
        results.append(lsm.fit([tmp_path / name, tmp_path / "rest.csv"]))
    assert results[0].method == results[1].method and results[0].prevalence == results[1].prevalence


# Nothing is missing


@pytest.mark.parametrize("how", ["calibration", "gold", "raw"])
def test_items_without_a_verdict_are_not_average(calibration, how):
    log = run(5, 0.75, fpr=0.02, fnr=0.02, version="b")
    crashed = (log["should"] == "fail") & (np.arange(400) % 3 > 0)
    options = {"calibration": calibration, "gold": plain_labels(log[~crashed], 150), "allow_uncorrected": True}
    name = {"raw": "allow_uncorrected"}.get(how, how)
    options = {name: options[name], "pass_rate_above": 0.8}
    assert lsm.gate(shown(log[~crashed]).assign(**JUDGE), **options)
    assert not lsm.gate(shown(log.assign(verdict=log["verdict"].mask(crashed))).assign(**JUDGE), **options)


def test_labels_on_items_without_a_verdict_tell_their_rate():
    log = shown(BETTER.assign(verdict=BETTER["verdict"].mask(np.arange(400) % 6 == 0)))
    result = lsm.fit(log, gold=plain_labels(BETTER, 200))
    assert holds(result.prevalence, (BETTER["should"] == "pass").mean()) and result.prevalence.low > 0.83


@pytest.mark.parametrize(("lost", "status"), [(0.01, "passed"), (0.18, "not enough evidence"), (0.4, "failed")])
def test_cases_that_only_the_baseline_has_are_missing(lost, status):
    old = run(6, 0.8, fpr=0.01, fnr=0.01)
    new = run(6, 0, fpr=0.01, fnr=0.01, version="b", truth=old["should"] == "pass")
    new = new.drop(new[new["should"] == "pass"].sample(frac=lost, random_state=0).index)
    assert lsm.gate(shown(new), baseline=shown(old), max_drop=0.08, allow_uncorrected=True).status == status


def test_cases_that_only_the_baseline_system_has_are_missing():
    old = run(6, 0.8, fpr=0.01, fnr=0.01).assign(system="old")
    new = run(6, 0, fpr=0.01, fnr=0.01, version="b", truth=old["should"] == "pass").assign(system="new")
    options = {"baseline": "old", "max_drop": 0.05, "allow_uncorrected": True}
    assert lsm.gate(shown(old, new), **options)
    assert not lsm.gate(shown(old, new[70:]), **options)


def test_a_new_system_does_not_hide_the_fall_of_another():
    old = shown(BETTER.assign(system="a"), BEFORE.assign(system="b"))
    fallen = run(5, 0.7, fpr=0.1, version="c").assign(system="a")
    new = shown(fallen, BEFORE.assign(system="b"), run(5, 1, version="d").assign(system="c"))
    assert lsm.gate(new, baseline=old, max_drop=0.08, allow_uncorrected=True).status == "failed"


def test_each_of_sixty_systems_is_gated():
    logs = [run(n, 0.97 if n != 57 else 0.1, size=40, version=chr(200 + n)).assign(system=f"s{n}") for n in range(60)]
    options = {"pass_rate_above": 0.5, "allow_uncorrected": True}
    gate = lsm.gate(shown(*logs), **options)
    assert len(gate.claims) == 60 and [claim.text for claim in gate.claims if claim.status != "passed"] == [
        'the uncorrected pass rate of "s57" is above 50.0%'
    ]
    assert lsm.gate(shown(*logs), system="s3", **options)


# Items are independent


def test_identical_repeats_are_one_verdict():
    log, gold = shown(LENIENT), plain_labels(LENIENT, 40)
    assert lsm.fit(pd.concat([log] * 3), gold=gold).prevalence == lsm.fit(log, gold=gold).prevalence
    for copies in (pd.concat([log] * 3), pd.concat([log.assign(judge=name) for name in "abc"])):
        assert "uncorrected" in lsm.gate(copies, pass_rate_above=0.01).claims[0].text
        assert not lsm.gate(copies, pass_rate_above=0.01)
        assert lsm.gate(copies, pass_rate_above=0.75, allow_uncorrected=True)


def test_a_figure_from_votes_alone_says_so_and_gives_way_to_the_raw_one():
    votes = lsm.simulate(items=200, judges=1, repeats=5, seed=1).drop(columns=["truth", "gold"], errors="ignore")
    bar = lsm.fit(votes).raw.low - 0.02
    assert "from the votes alone" in lsm.gate(votes, pass_rate_above=bar).claims[0].text
    assert lsm.gate(votes, pass_rate_above=bar, allow_uncorrected=True)


def test_copies_of_a_text_are_worth_one_item():
    log = run(7, 0.75, size=60).rename(columns={"should": "gold"})
    once = lsm.fit(log)
    copies = lsm.fit(pd.concat([log] * 5).assign(item=[f"r{number}" for number in range(300)]))
    for figure in ("prevalence", "raw"):
        ours, theirs = getattr(copies, figure), getattr(once, figure)
        assert ours.high - ours.low == pytest.approx(theirs.high - theirs.low, rel=0.15)
    assert "60 clusters" in " ".join(copies.summary().split())


def test_short_answers_that_recur_are_no_copies():
    log = shown(BEFORE).assign(input="Pick the letter that fits.", output=list("ABCD") * 100)
    assert "clusters" not in codes(lsm.fit(log))


def conversations(seed, number=20, turns=10):
    rng = np.random.default_rng(seed)
    truth = rng.random(number * turns) < np.repeat(rng.beta(3, 0.5, number), turns)
    log = run(seed, 0, truth=truth).assign(session_id=np.repeat([f"c{n}" for n in range(number)], turns))
    return log.assign(turn=np.tile(range(turns), number))


@pytest.mark.parametrize("has_ids", [True, False])
def test_turns_are_a_cluster(has_ids):
    log = shown(conversations(0))
    result = lsm.fit(log if has_ids else log.drop(columns="item"))
    assert "20 clusters" in " ".join(result.summary().split())
    by_conversation = (log["verdict"] == "pass").groupby(log["session_id"])
    students = 2 * 1.729 * by_conversation.mean().sem()
    assert result.raw.high - result.raw.low == pytest.approx(students, rel=0.2)
    assert result.cases_passed.value == pytest.approx(by_conversation.all().mean())


def test_the_corrected_rate_of_clusters_is_no_surer_than_their_truth_would_be():
    ratios = []
    for seed in range(8):
        log = conversations(seed, 30, 20)
        rate = lsm.fit(shown(log), gold=plain_labels(log, 150)).prevalence
        students = 2 * 1.699 * (log["should"] == "pass").groupby(log["session_id"]).mean().sem()
        ratios.append((rate.high - rate.low) / students)
    assert 1 < np.mean(ratios) < 1.3


def test_the_share_of_whole_cases_is_corrected():
    """With the cases' own rates from Beta(3, 0.5), all of five turns pass in this share of them."""
    truth, held = np.prod((3 + np.arange(5)) / (3.5 + np.arange(5))), []
    for seed in range(6):
        log = conversations(seed, 200, 5)
        result = lsm.fit(shown(log), gold=plain_labels(log, 150))
        held.append(holds(result.cases_passed, truth))
        assert result.to_dict()["cases"]["raw"]["value"] < truth - 0.08
    assert sum(held) >= 5


def test_one_case_gives_no_sure_lead():
    rows = pd.DataFrame({"id": "q1", "system": ["alder", "birch"], "verdict": ["pass", "fail"]})
    assert lsm.compare(rows).answer.startswith("Cannot tell yet")


# Items stand for the traffic

RARE = run(8, 0.5, size=300).assign(w=1)
COMMON = run(8, 0.9, size=300, first=300).assign(w=9)


def test_weights_count_in_every_rate():
    log = shown(RARE, COMMON).assign(kind=["a", "b"] * 300)
    result = lsm.fit(log, gold=plain_labels(pd.concat([RARE, COMMON]), 200), covariates=["kind"], **WEIGHTED)
    passes = log["verdict"] == "pass"
    assert [result.raw.value, result.shares["raw"][1]] == pytest.approx([np.average(passes, weights=log["w"])] * 2)
    assert result.groups["raw"].iloc[0] == pytest.approx(np.average(passes[::2], weights=log["w"][::2]))
    assert holds(result.prevalence, 0.86) and holds(result.sample_prevalence, 0.86)
    assert result.groups["low"].min() > 0.72 and state(result, "items_stand_for_traffic") == "holds"
    assert lsm.fit(lsm.read(log, **WEIGHTED)).raw == result.raw


def test_weights_count_in_a_comparison_and_a_gate():
    old = shown(RARE, COMMON)
    new = shown(
        run(8, 0.98, size=300, version="b").assign(w=1), run(8, 0.7, size=300, version="b", first=300).assign(w=9)
    )
    options = {"baseline": old, "max_drop": 0.02, "allow_uncorrected": True}
    assert lsm.gate(new, columns={"weight": ""}, **options)
    assert lsm.gate(new, **WEIGHTED, **options).status == "failed"
    assert lsm.compare({"old": old, "new": new}, **WEIGHTED).ranking.index[0] == "old"
    assert not lsm.gate(new, **options)  # as the column may be weights


@pytest.mark.parametrize("name", ["weight", "sample_weight", "traffic_share", "sampling_rate"])
def test_a_column_that_looks_like_weights_is_not_passed_over(name):
    result = lsm.fit(shown(RARE, COMMON).rename(columns={"w": name}))
    assert name in result.warnings[0] and "weighted" not in codes(result)


@pytest.mark.parametrize(("cell", "fault"), [(None, "no weight"), (-1, "negative"), ("many", "must hold numbers")])
def test_a_bad_weight_is_refused_at_its_row(tmp_path, cell, fault):
    log = shown(RARE, COMMON).astype({"w": object})
    log.loc[4, "w"] = cell
    log.to_csv(tmp_path / "log.csv", index=False)
    with pytest.raises(lsm.InputError, match=f"row 6.*{fault}"):
        lsm.fit(tmp_path / "log.csv", **WEIGHTED)


# Results of earlier releases


def test_an_earlier_result_keeps_its_figures_and_a_gate_brings_it_up_to_date(tmp_path):
    log = shown(BETTER.assign(verdict=BETTER["verdict"].mask(np.arange(400) % 30 == 0)))
    result = lsm.fit(log, gold=plain_labels(BETTER, 60))
    result.save(tmp_path / "new.lsm")
    with zipfile.ZipFile(tmp_path / "new.lsm") as new, zipfile.ZipFile(tmp_path / "old.lsm", "w") as old:
        for name in new.namelist():
            content = new.read(name)
            if name == "result.json":
                content = json.dumps({**json.loads(content), "version": 2, "made": None, "outdated": None})
            old.writestr(name, content)
    opened = lsm.load(tmp_path / "old.lsm")
    assert opened.prevalence == result.prevalence and state(opened, "labels_of_these_items") == "cannot be checked"
    assert any(ground.stops_a_gate for ground in opened.grounds)
    assert lsm.gate(tmp_path / "old.lsm", pass_rate_above=0.7)
