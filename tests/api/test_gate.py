"""Claims about a run, its judges and its baseline."""

import pytest
from simulated import system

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
