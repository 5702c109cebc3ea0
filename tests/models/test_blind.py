"""Without gold, the true rate's range must allow for judges whose mistakes the votes cannot show."""

import numpy as np
import pandas as pd
import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.models.robust import stages


def steady_judge(rate, fpr, fnr, repeats=3, flips=0.01, seed=0, items=500):
    """A judge that makes up its mind once for each item, and whose repeats seldom stray from that."""
    rng = np.random.default_rng(seed)
    mind = rng.random(items) < np.where(rng.random(items) < rate, 1 - fnr, fpr)
    verdicts = mind.repeat(repeats) ^ (rng.random(items * repeats) < flips)
    return pd.DataFrame({"item": np.arange(items).repeat(repeats), "verdict": verdicts.astype(int)})


@pytest.mark.parametrize(("repeats", "flips"), [(1, 0), (3, 0.002), (3, 0.02), (10, 0.05)])
@pytest.mark.parametrize(("rate", "fpr", "fnr"), [(0.5, 0.9, 0.01), (0.5, 0.01, 0.9), (0.92, 0.1, 0.6)])
def test_the_range_holds_for_a_lenient_or_a_strict_judge(rate, fpr, fnr, repeats, flips):
    result = lsm.fit(steady_judge(rate, fpr, fnr, repeats, flips))
    assert result.prevalence.low < rate < result.prevalence.high
    assert result.shares["value"].sum() == pytest.approx(1, abs=0.01)


def test_no_system_gets_a_high_lower_bound_from_a_lenient_judge():
    logs = [steady_judge(0.5, 0.9, 0.01, seed=seed).assign(system=name) for seed, name in enumerate("ab")]
    table = pd.concat(log.assign(item=log["system"] + log["item"].astype(str)) for log in logs)
    assert (lsm.fit(table).systems["low"] < 0.55).all()


def test_only_the_ends_of_the_range_move(monkeypatch):
    table = lsm.simulate(judges=3, repeats=3, labelled=0)
    wide = lsm.fit(table)
    monkeypatch.setattr(stages, "with_least_doubt", lambda estimates: estimates)
    narrow = lsm.fit(table)
    assert wide.prevalence.low < narrow.prevalence.low and wide.prevalence.high > narrow.prevalence.high
    assert wide.prevalence.value == pytest.approx(narrow.prevalence.value, abs=0.002)
    pd.testing.assert_frame_equal(wide.judges.filter(regex="fpr|fnr"), narrow.judges.filter(regex="fpr|fnr"))
    pd.testing.assert_frame_equal(wide.compare(), narrow.compare())
