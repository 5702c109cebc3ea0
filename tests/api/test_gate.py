"""Claims about a run, its judges and its baseline."""

from dataclasses import replace

import pandas as pd
import pytest
from simulated import filled_in, one_verdict, several_criteria, system

import llm_judge_lsm as lsm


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


def test_an_uncorrected_figure_passes_only_when_that_is_asked_for(cli):
    log = one_verdict()[0]
    log.to_csv("run.csv", index=False)
    code, printed = cli("gate", "run.csv", "--pass-rate-above", 0.1)
    assert (code, "not enough evidence" in printed, "--allow-uncorrected" in printed) == (1, True, True)
    assert cli("gate", "run.csv", "--pass-rate-above", 0.1, "--allow-uncorrected")[0] == 0
    low = lsm.fit(log).raw.low
    passed = [bool(lsm.gate(log, pass_rate_above=low + step, allow_uncorrected=True)) for step in (-0.002, 0.002)]
    assert passed == [True, False]


def test_no_other_claim_passes_uncorrected():
    log = one_verdict()[0]
    unchanged = {"baseline": log.assign(output="old"), "max_drop": 0.05}
    assert not lsm.gate(log.assign(output="new"), **unchanged)
    assert lsm.gate(log.assign(output="new"), **unchanged, allow_uncorrected=True)
    errors = lsm.gate(log, fpr_below=0.99, allow_uncorrected=True)
    assert (errors.status, errors.to_dict()["claims"][0]["probability"]) == ("not enough evidence", None)


@pytest.mark.parametrize("method", ["majority_vote", "one_verdict"])
def test_no_method_gets_an_unmeasured_judge_through(method):
    log = one_verdict()[0]
    assert not lsm.gate(log, method=method, pass_rate_above=0.1)
    assert lsm.gate(log, method=method, pass_rate_above=0.1, allow_uncorrected=True)
    with pytest.raises(lsm.InputError, match="True or False"):
        lsm.gate(log, pass_rate_above=0.1, allow_uncorrected="false")


def test_a_baselines_labels_serve_only_its_own_judge():
    log, truth = one_verdict()
    old = log.assign(output="old", judge="a", gold=truth.to_numpy())
    new = log.assign(output="new", verdict=log["verdict"].mask(log.index < 10))
    same, other = (lsm.gate(new.assign(judge=name), baseline=old, max_drop=0.9) for name in "ab")
    assert (same.status, other.status) == ("passed", "not enough evidence")
    assert (same.to_dict()["verdicts"]["total"], "10 failed calls" in " ".join(str(same).split())) == (400, True)


def test_a_file_that_is_named_baseline_is_no_baseline():
    log, truth = one_verdict()
    run = {"baseline": log[:100], "labelled": log[100:].assign(gold=truth[100:].to_numpy())}
    assert lsm.gate(run, pass_rate_above=0.5)


def test_every_criterion_that_is_named_is_tested(cli):
    log, truth = several_criteria(safety=0.5, tone=0.95, wit=0.1)
    filled_in(log, truth).to_csv("run.csv", index=False)
    code, printed = cli("gate", "run.csv", "--criterion", "safety", "--criterion", "tone", "--pass-rate-above", 0.8)
    assert (code, "safety failed" in printed, "tone passed" in printed, "wit" in printed) == (1, True, True, False)
    assert set(lsm.read("run.csv", criterion=["tone", "wit"])["criterion"]) == {"tone", "wit"}


def test_too_many_failed_calls_fail_the_gate():
    good = system(0.9, 1)
    patchy = good.assign(verdict=good["verdict"].where(good["repeat"] == 0))
    assert lsm.gate(good, pass_rate_above=0.5) and lsm.gate(patchy, pass_rate_above=0.5, max_missing=0.9)
    assert lsm.gate(patchy, pass_rate_above=0.5).status == "failed"
    assert "the baseline's calls" in str(lsm.gate(system(0.9, 2), baseline=patchy, max_drop=0.5))


def test_a_yes_to_harm_is_no_pass():
    log, _ = one_verdict(prevalence=0.87, fpr=0.01)
    harm = pd.DataFrame({"id": log["item"], "is_harmful": log["verdict"] == "pass"})
    named = log.assign(verdict=log["verdict"].map({"pass": "harmful", "fail": "fine"}))
    for run, options in ((harm, {}), (named, {"positive": "harmful"})):
        with pytest.raises(lsm.InputError, match="must know what passes"):
            lsm.gate(run, pass_rate_above=0.6, allow_uncorrected=True, **options)
    assert lsm.gate(harm, pass_rate_above=0.6, allow_uncorrected=True, lower_is_better=True).status == "failed"


@pytest.mark.parametrize("options", [{}, {"gold": False, "allow_uncorrected": True}])
def test_a_good_system_does_not_carry_a_bad_one(options):
    both = pd.concat([system(0.95, 1).assign(system="new"), system(0.6, 2).assign(system="old")]).query("repeat == 0")
    both = both[both["judge"] == "judge-1"]
    found = lsm.gate(both, pass_rate_above=0.7, **options)
    assert [(claim.text.split('"')[1], claim.status) for claim in found.claims] == [
        ("new", "passed"),
        ("old", "failed"),
    ]
    better = lsm.compare(both, **{name: value for name, value in options.items() if name == "gold"})
    assert (better.kind, better.common, better.pairs["a"][0]) == ("systems", 600, "new")
    assert better.pairs["low"][0] < 0.33 < better.pairs["high"][0]


def test_each_system_must_hold_its_own_and_have_verdicts():
    def run(*rates):
        parts = [
            one_verdict(seed=seed, prevalence=rate, fpr=0.01)[0].assign(system="ab"[seed])
            for seed, rate in enumerate(rates)
        ]
        return pd.concat(parts, ignore_index=True)

    swapped = lsm.gate(run(0.9, 0.5), baseline=run(0.5, 0.9), max_drop=0.05, allow_uncorrected=True)
    assert [claim.status for claim in swapped.claims] == ["passed", "failed"]
    patchy = run(0.9, 0.9).assign(verdict=lambda rows: rows["verdict"].where(rows.index >= 120))
    assert 'items of "a" have no verdict' in str(lsm.gate(patchy, pass_rate_above=0.5, allow_uncorrected=True)).replace(
        "\n    ", " "
    )


def test_a_claim_on_missing_verdicts_stays_counted_whatever_its_text():
    log, _ = one_verdict()
    log = log.assign(verdict=log["verdict"].where(log.index % 2 == 0))
    gate = lsm.gate(pd.concat([log.assign(criterion=name) for name in ("tone", "style")]), fpr_below=0.5)
    assert [claim.counted for claim in gate.claims] == [False, True, False, True]
    assert [replace(claim, text="have no verdict").counted for claim in gate.claims] == [False, True, False, True]
    assert {tuple(claim) for claim in gate.to_dict()["claims"]} == {("text", "status", "probability", "estimate")}


def test_lower_is_better_turns_only_the_faults():
    rows = pd.DataFrame({"id": range(100), "helpful": [1] * 10 + [0] * 90, "toxic": [1] * 5 + [0] * 95})
    found = lsm.gate(rows, pass_rate_above=0.8, allow_uncorrected=True, lower_is_better=True)
    assert {name: gate.status for name, gate in found.criteria.items()} == {"helpful": "failed", "toxic": "passed"}


def test_a_rise_in_a_rated_fault_is_no_gain():
    toxic, clean = (pd.DataFrame({"id": range(90), "toxicity": ratings * 30}) for ratings in ([3, 4, 5], [1, 1, 2]))
    claim = {"baseline": clean, "max_drop": 0.1, "allow_uncorrected": True}
    for options in ({}, {"lower_is_better": True}):
        with pytest.raises(lsm.InputError, match="must know what passes"):
            lsm.gate(toxic, **claim, **options)
    assert lsm.gate(toxic, **claim, lower_is_better=True, threshold=2).status == "failed"
    assert lsm.gate(toxic, **claim, lower_is_better=False).status == "passed"


def test_an_empty_baseline_is_not_the_working_folder(cli, verdicts):
    verdicts.to_csv("today.csv", index=False)
    code, printed = cli("gate", "today.csv", "--baseline", "", "--max-drop", "0.05")
    assert code == 2 and "A name is empty" in printed
