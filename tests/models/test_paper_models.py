import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special

import llm_judge_lsm as lsm


@pytest.mark.slow
@pytest.mark.parametrize(
    ("study", "method", "least"), [(1, "base", 0.93), (2, "heterogeneous", 0.74), (3, "semi_supervised", 0.85)]
)
def test_each_study_is_recovered(study, method, least):
    table = lsm.simulate(study, seed=3)
    truth = table.attrs["truth"]
    covariates = ["x1", "x2"] if study < 3 else []
    result = lsm.fit(table, method, treatment="treatment", covariates=covariates, gold_weight=1, level=0.99)
    judge = result.judges.iloc[0]
    assert result.labels["p"].corr(table.groupby("item")["truth"].first()) > least
    assert judge.fpr_low < truth["fpr"][0] < judge.fpr_high
    assert judge.fnr_low < truth["fnr"][0] < judge.fnr_high
    assert result.effect.low < truth["effect"] < result.effect.high
    assert result.diagnostics["ok"]


@pytest.mark.slow
def test_base_intervals_cover_over_seeds():
    hits = []
    for seed in range(30):
        table = lsm.simulate(items=300, judges=1, shared=0, steady=0, seed=seed)
        result = lsm.fit(table, "base")
        judge, share = result.judges.iloc[0], result.sample_prevalence
        hits += [judge.fpr_low < 0.1 < judge.fpr_high, judge.fnr_low < 0.15 < judge.fnr_high]
        hits += [result.prevalence.low < 0.4 < result.prevalence.high, share.low < table["truth"].mean() < share.high]
    assert 0.82 <= np.mean(hits) <= 0.97


def test_caries_lands_on_the_published_fit(shared):
    result = lsm.fit(shared / "data/published/caries.csv.gz", "beta_binomial")
    assert result.prevalence.value == pytest.approx(0.196, abs=0.02)
    assert result.judges["fpr"].tolist() == pytest.approx([0.011, 0.102, 0.014, 0.032, 0.305], abs=0.02)
    assert result.judges["fnr"].tolist() == pytest.approx([0.597, 0.287, 0.402, 0.511, 0.085], abs=0.02)


def test_the_scale_of_a_covariate_or_of_difficulty_does_not_matter():
    table = lsm.simulate(2, items=300)
    plain = lsm.fit(table, "heterogeneous", covariates=["x1"])
    scaled = table.assign(x1=1e6 * table["x1"] + 5e7, difficulty=100 * table["difficulty"] + 7)
    scaled = lsm.fit(scaled, "heterogeneous", covariates=["x1"])
    assert scaled.labels["p"].tolist() == pytest.approx(plain.labels["p"].tolist(), abs=0.03)
    assert 1e6 * scaled.coefficients["value"]["x1"] == pytest.approx(plain.coefficients["value"]["x1"], abs=0.05)


def test_a_categorical_covariate_and_a_named_control():
    table = lsm.simulate(1, items=400)
    table = table.assign(kind=table["x2"].map({0: "chat", 1: "mail"}), arm=table["treatment"].map({0: "old", 1: "new"}))
    result = lsm.fit(table, "base", covariates=["kind"], treatment="arm", control="old")
    assert list(result.coefficients.index) == ["intercept", "kind[mail]", "arm[new]"]
    with pytest.raises(lsm.InputError, match="control="):
        lsm.fit(table, "base", treatment="arm")


def test_a_prior_pulls_the_estimate():
    table = lsm.simulate(1, items=100)
    assert lsm.fit(table, "base", priors={"fpr": (4000, 6000)}).judges["fpr"].iloc[0] > 0.35


@pytest.mark.parametrize(
    ("change", "options", "message"),
    [
        (lambda t: t[t["repeat"] < 2], {"method": "base"}, "Too few verdicts an item"),
        (lambda t: t.assign(difficulty=3), {"method": "heterogeneous"}, "difficulty is constant"),
        (lambda t: t.assign(x3=2 * t["x1"] + 1), {"covariates": ["x1", "x3"]}, "collinear"),
        (lambda t: t, {"covariates": ["repeat"]}, "varies within"),
        (lambda t: t, {"method": "semi_supervised"}, "needs gold"),
        (lambda t: t, {"method": "bse"}, 'Did you mean "base"'),
        (lambda t: t, {"priors": {"fpr": (0, 1)}}, "two positive shapes"),
        (lambda t: t, {"level": 90}, "between 0 and 1"),
    ],
)
def test_what_cannot_be_fitted_is_refused_in_plain_words(change, options, message):
    with pytest.raises(lsm.InputError, match=message):
        lsm.fit(change(lsm.simulate(2, items=60)), **options)


@pytest.mark.parametrize("method", ["auto", "semi_supervised"])
def test_gold_of_one_class_fits_with_a_warning(method):
    table = lsm.simulate(items=100, labelled=20)
    with pytest.warns(lsm.JudgeWarning, match="one class only"):
        lsm.fit(table.assign(gold=table["gold"].where(table["gold"] == 1)), method)


def test_one_verdict_goes_ahead_with_a_warning():
    with pytest.warns(lsm.JudgeWarning, match="mostly from the priors"):
        result = lsm.fit(lsm.simulate(1, items=100), "one_verdict")
    assert set(result.labels["n"]) == {1}


def test_majority_vote_is_a_logistic_regression_on_the_vote():
    table = lsm.simulate(1)
    items = table.groupby("item")[["verdict", "x1", "treatment"]].mean()
    x, y = np.c_[np.ones(len(items)), items[["x1", "treatment"]]], (items["verdict"] > 0.5).to_numpy()
    best = optimize.minimize(lambda b: -special.log_expit((2 * y - 1) * (x @ b)).sum(), np.zeros(3)).x
    result = lsm.fit(table, "majority_vote", covariates=["x1"], treatment="treatment")
    assert result.coefficients["value"].tolist() == pytest.approx(best, abs=0.03)
    assert result.labels["label"][items.index].tolist() == y.tolist()


@pytest.mark.slow
def test_ppi_covers_and_is_narrower_than_gold_alone():
    rows = []
    for seed in range(40):
        table = lsm.simulate(items=1000, judges=1, fpr=0.2, fnr=0.02, labelled=100, seed=seed)
        for method in ("ppi", "gold_alone"):
            rate = lsm.fit(table, method).prevalence
            rows.append({"method": method, "cover": rate.low < 0.4 < rate.high, "width": rate.high - rate.low})
    found = pd.DataFrame(rows).groupby("method").mean()
    assert found["cover"].min() >= 0.8
    assert found["width"]["ppi"] < 0.8 * found["width"]["gold_alone"]
