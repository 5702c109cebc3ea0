"""Summaries of several runs and systems say each thing once, and say what each figure is of."""

import re
from types import SimpleNamespace

import pytest
from lives import nights, plain_labels, shown
from simulated import several_systems

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis.change import Basis, Status
from llm_judge_lsm.display.text.change import verdict

TWO_SYSTEMS = {"old": 0.55, "new": 0.75}


def test_runs_of_one_size_do_not_repeat_it():
    runs = [shown(log) for log in nights(0, [0.8] * 2, size=40).values()]
    assert "paired on their 40 common cases. " in lsm.compare(*runs).answer
    assert "30 common cases, of 40 and 30. " in lsm.compare(runs[0], runs[1][:30]).answer


def test_a_warning_about_each_run_is_said_once():
    logs = nights(0, [0.8] * 3, size=60)
    runs = {name: shown(log).assign(verdict=log["verdict"][lost:]) for lost, (name, log) in enumerate(logs.items(), 6)}
    history = lsm.track(runs, gold=[plain_labels(log, 20) for log in logs.values()], method="gold_alone")
    text = " ".join(str(history).split())
    assert text.count("got no verdict at all") == 1 and 'the same holds in "night-1" and "night-2".' in text
    assert " ".join(history.warnings).count("got no verdict at all") == 3
    assert re.search(r"run estimate raw", text)


def test_each_chance_says_what_it_is_of():
    result = lsm.fit(several_systems(TWO_SYSTEMS, labelled=0))
    compared = " ".join(str(lsm.compare(result)).split())
    assert 'truly ahead of "old"' in compared and "uncorrected chance best by verdicts" in compared
    assert "chance truly best" in result.summary()


def test_an_estimate_is_not_headed_true():
    result = lsm.fit(several_systems(TWO_SYSTEMS, cases=60, labelled=40))
    assert re.search(r"system +estimate +raw +chance truly best", result.summary())


@pytest.mark.parametrize(("gain", "said"), [(0.987, "just under 99%"), (0.012, "just over 1%"), (0.9, "90%")])
def test_an_undecided_chance_never_reads_as_the_bar_itself(gain, said):
    undecided = {"status": Status.UNDECIDED, "basis": Basis.FIT, "grounds": [], "is_measured": True}
    odds = {"chance_of_a_gain": gain, "chance_needed": 0.99, "knows_the_good_way": True}
    matched = SimpleNamespace(kind=SimpleNamespace(has_mean=True))
    assert f"a gain is {said}. To be called" in verdict(SimpleNamespace(matched=matched, **undecided, **odds))
