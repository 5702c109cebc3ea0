"""Several systems' outputs, under a judge that may favour one. The verdicts are simulated."""

import json

import numpy as np
import pytest
from simulated import lenient_ratings, several_systems

import llm_judge_lsm as lsm

RATES = {"old": 0.6, "new": 0.75, "smooth": 0.5}
FLATTERED = (0.15, 0.15, 0.9)


@pytest.fixture(scope="module")
def log():
    return several_systems(RATES, 600, labelled=600, fpr=FLATTERED)


@pytest.fixture(scope="module")
def fitted(log):
    return lsm.fit(log)


def test_labels_find_out_the_favoured_system(log, fitted):
    table = fitted.systems
    assert list(table.index) == ["new", "old", "smooth"]
    assert table["raw"].to_dict() == pytest.approx((log["verdict"] == "pass").groupby(log["system"]).mean().to_dict())
    assert table["raw"].idxmax() == "smooth"
    assert table["value"].to_dict() == pytest.approx(RATES, abs=0.07)
    assert (table["p_best"].sum(), table["items"].sum(), table["labels"].sum()) == pytest.approx((1, 1800, 600))
    assert table.loc["smooth", "favour_low"] > 0.1
    assert ['"smooth" +' in finding.text for finding in fitted.findings if finding.code == "favoured"] == [True]
    assert '"new" has the higher true pass rate' in str(fitted)


def test_systems_are_compared_by_case(fitted):
    pairs = fitted.compare(by="system").set_index(["a", "b"])
    assert len(pairs) == 3
    assert pairs.loc[("new", "old"), "p_better"] > 0.95
    twins = several_systems({"a": 0.5}, labelled=300)
    twins = lsm.fit([twins, twins.assign(system="b")])
    assert (
        np.ptp(twins.compare(by="system").loc[0, ["low", "high"]]) < np.ptp(twins.systems.iloc[0][["low", "high"]]) / 2
    )
    with pytest.raises(lsm.Error, match="by their outcome"):
        fitted.compare(by="system", measure="fpr")


def test_with_every_label_the_rates_are_the_counted_ones():
    log = several_systems(RATES, labelled=900, fpr=FLATTERED)
    counted = (log["gold"] == "pass").groupby(log["system"]).mean()
    assert lsm.fit(log).systems["value"].to_dict() == pytest.approx(counted.to_dict(), abs=0.006)


def test_without_gold_the_ranges_are_wide_and_a_small_lead_is_no_win():
    result = lsm.fit(several_systems({"old": 0.7, "new": 0.76}, cases=5000, labelled=0))
    assert result.method == "uncorrected"
    assert ((result.systems["high"] - result.systems["low"]) > 0.4).all()
    assert result.systems["favour"].isna().all()
    assert 0.5 < result.compare(by="system").loc[0, "p_better"] < 0.9
    assert "higher uncorrected pass rate" in lsm.compare(result).answer
    assert "chance that it is truly ahead" in lsm.compare(result).answer


def test_a_system_without_labels_is_named(log):
    assert 'No item of "new" has gold' in " ".join(
        lsm.fit(log.assign(gold=log["gold"].mask(log["system"] == "new"))).warnings
    )


def test_versions_keep_their_names(tmp_path):
    several_systems({"1.1": 0.4, "1.10": 0.8}).to_csv(tmp_path / "log.csv", index=False)
    assert list(lsm.fit(tmp_path / "log.csv").systems.index) == ["1.10", "1.1"]


def test_runs_give_the_same_leaderboard(log, fitted):
    runs = {name: rows.drop(columns="system") for name, rows in log.groupby("system")}
    expected = pytest.approx(fitted.systems["value"].to_dict(), abs=0.015)
    assert lsm.fit(runs).systems["value"].to_dict() == expected
    assert lsm.compare(runs).result.systems["value"].to_dict() == expected


def test_a_calibration_and_ratings_have_systems_too():
    applied = lsm.fit(several_systems(RATES, labelled=900)).apply(several_systems(RATES, 1000, labelled=0, seed=1))
    assert applied.systems["value"].to_dict() == pytest.approx(RATES, abs=0.07)
    ratings = lenient_ratings().rename(columns={"arm": "system"})
    means = ratings.groupby(ratings["system"].astype(str))["truth"].mean().to_dict()
    assert lsm.fit(ratings.drop(columns="truth")).systems["value"].to_dict() == pytest.approx(means, abs=0.12)


def test_the_gate_holds_a_system_against_another(log, tmp_path):
    log.to_csv(file := tmp_path / "all.csv", index=False)
    assert lsm.gate(file, system="new", baseline="old", max_drop=0.02).status == "passed"
    assert lsm.gate(file, system="smooth", baseline="new", max_drop=0.02).status == "failed"
    assert len(lsm.gate(file, baseline="old", max_drop=0.02).claims) == 2
    assert len(lsm.gate(file, system="new", pass_rate_above=0.6).claims) == 1
    with pytest.raises(lsm.Error, match="is no file, nor one of this run's systems"):
        lsm.gate(file, baseline="older", max_drop=0.02)


def test_the_leaderboard_is_saved_and_reported(fitted, tmp_path):
    fitted.save(tmp_path / "saved.zip")
    assert lsm.load(tmp_path / "saved.zip").systems.equals(fitted.systems)
    assert json.loads(json.dumps(fitted.to_dict(), allow_nan=False))["systems"][0]["system"] == "new"
    assert "chance truly best" in lsm.report(fitted, out=tmp_path / "report.html").read_text()


def test_what_has_no_leaderboard_says_why(result, log):
    with pytest.raises(lsm.Error, match="no systems to compare"):
        _ = result.systems
    with pytest.raises(lsm.Error, match="covariates"):
        _ = lsm.fit(log, "ppi").systems
    assert len(lsm.fit(log, "ppi", covariates=["system"]).systems) == 3


@pytest.mark.slow
@pytest.mark.parametrize("fpr", [0.2, (0.1, 0.2, 0.5)])
def test_intervals_hold_and_a_fair_judge_is_seldom_accused(fpr):
    fits = [lsm.fit(several_systems(RATES, seed=seed, fpr=fpr)) for seed in range(60)]
    held = [
        fit.systems.loc[name, "low"] <= rate <= fit.systems.loc[name, "high"]
        for fit in fits
        for name, rate in RATES.items()
    ]
    accused = np.mean([any(finding.code == "favoured" for finding in fit.findings) for fit in fits])
    assert 0.84 <= np.mean(held) <= 0.97
    assert accused <= 0.15 if fpr == 0.2 else accused > 0.4
