"""Scores against gold of yes or no. They are simulated."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, logit
from simulated import probabilities

import llm_judge_lsm as lsm

AUC = stats.norm.cdf(1.5 / np.sqrt(2))


@pytest.fixture(scope="module")
def log():
    return probabilities()[0]


@pytest.fixture(scope="module")
def fitted(log):
    return lsm.fit(log, scale="score")


def test_probabilities_are_near_the_exact_ones_and_beat_a_cut():
    log, _ = probabilities(2000, labelled=400)
    exact = expit(logit(0.8) + 1.5 * (logit(log["verdict"]) - 1.75))[400:].to_numpy()
    whole, cut = (
        lsm.fit(log, **how).labels["p"][log["item"][400:]] for how in ({"scale": "score"}, {"threshold": 0.5})
    )
    assert np.abs(whole - exact).mean() < 0.03 < 0.1 < np.abs(cut - exact).mean()


def test_with_every_label_auc_and_threshold_are_the_counted_ones():
    log, truth = probabilities(labelled=600)
    scores = (10 * log["verdict"]).round()
    result = lsm.fit(log.assign(verdict=scores), scale="score")
    counted = stats.mannwhitneyu(scores[truth], scores[~truth]).statistic / truth.sum() / (~truth).sum()
    assert result.judges["auc"].iloc[0] == pytest.approx(counted, abs=0.004)
    for ratio in (0.2, 1, 10):
        best = min(scores.unique(), key=lambda cut: ratio * (scores[~truth] >= cut).sum() + (scores[truth] < cut).sum())
        found = result.thresholds(cost_ratio=ratio).iloc[0]
        assert found["threshold"] == best
        assert (found["fpr"], found["fnr"]) == pytest.approx(
            ((scores[~truth] >= best).mean(), (scores[truth] < best).mean()), abs=0.01
        )


def test_the_printed_threshold_passes_what_it_says(log, fitted):
    best = fitted.thresholds().iloc[0]
    assert f"by passing {best['threshold']:g} or more" in str(fitted)
    assert (log["verdict"] >= best["threshold"]).mean() == pytest.approx(best["passes"], abs=0.01)


SHAPES = {
    "no option": lambda log: (log, {}),
    "gold in words": lambda log: (log.assign(gold=log["gold"].map({0: "no", 1: "yes"})), {"scale": "score"}),
    "gold apart": lambda log: (log.drop(columns="gold"), {"gold": log[["item", "gold"]].dropna(), "scale": "score"}),
    "out of 100": lambda log: (log.assign(verdict=100 * log["verdict"]), {"scale": "score", "threshold": 50}),
    "beside a verdict": lambda log: (
        log.assign(score=log["verdict"], verdict=log["verdict"] >= 0.5),
        {"scale": "score"},
    ),
    "low is good": lambda log: (
        log.assign(verdict=1 - log["verdict"], gold=1 - log["gold"]),
        {"lower_is_better": True},
    ),
    "read before": lambda log: (lsm.read(log, scale="score"), {}),
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_ways_to_give_scores(log, fitted, shape):
    table, options = SHAPES[shape](log)
    result = lsm.fit(table, **options)
    assert result.scale == "score"
    assert result.labels["p"].to_numpy() == pytest.approx(fitted.labels["p"].to_numpy(), abs=1e-4)


def test_judges_are_compared_at_their_own_thresholds():
    log, truth = probabilities(labelled=300, apart=0.5)
    keen = expit(6 + 3 * truth + np.random.default_rng(1).normal(size=len(truth)))  # every score is above 0.9
    result = lsm.fit(pd.concat([log.assign(judge="vague"), log.assign(judge="keen", verdict=keen)]), scale="score")
    assert result.ranking().loc["keen", "p_best"] > 0.99
    assert not result.warnings


def test_a_tables_own_verdicts_stay_the_raw_ones(log):
    ruled = log.assign(score=log["verdict"], verdict=log["verdict"] >= 0.85)
    assert lsm.fit(ruled, scale="score").raw.value == pytest.approx(ruled["verdict"].mean())
    assert lsm.gate(ruled, scale="score", fpr_below=0.9)
    with pytest.raises(lsm.Error, match="Give `threshold=`"):
        lsm.gate(log, fpr_below=0.9)
    sure = ruled.assign(score=np.random.default_rng(1).uniform(0.5, 1, len(log)))
    assert "not the confidence" in " ".join(lsm.fit(sure, scale="score").warnings)


def test_a_harness_keeps_its_scores(shared):
    file = next(shared.glob("cases/harnesses/*deepeval*.json"))
    for name in lsm.read(file)["criterion"].unique():
        ruled, scored = (lsm.read(file, criterion=name, scale=scale) for scale in (None, "score"))
        assert scored["score"].tolist() == pytest.approx(ruled["score"].tolist(), nan_ok=True)
        assert scored["verdict"].tolist() == pytest.approx(ruled["verdict"].tolist(), nan_ok=True)


def test_scores_that_run_the_wrong_way_are_named(log):
    assert "lower_is_better=True" in " ".join(lsm.fit(log.assign(verdict=1 - log["verdict"])).warnings)


def test_labels_can_come_after_saving(log, fitted, tmp_path):
    unlabelled = lsm.fit(log.drop(columns="gold"), scale="score")
    assert (unlabelled.method, unlabelled.raw.value) == ("uncorrected", pytest.approx((log["verdict"] >= 0.5).mean()))
    with pytest.raises(lsm.Error, match="Label 30"):
        unlabelled.thresholds()
    unlabelled.save(tmp_path / "saved.zip")
    (later,) = lsm.overview(tmp_path / "saved.zip", gold=log[["item", "gold"]].dropna()).values()
    later.save(tmp_path / "saved.zip")
    assert lsm.load(tmp_path / "saved.zip").thresholds().equals(fitted.thresholds())
    assert "Best thresholds" in lsm.report(later, out=tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("rate", [0.5, 0.9])
def test_intervals_hold(rate):
    fits = [lsm.fit(probabilities(seed=seed, rate=rate)[0], scale="score") for seed in range(240)]
    assert 0.83 <= np.mean([fit.prevalence.low <= rate <= fit.prevalence.high for fit in fits]) <= 0.98
    assert (
        0.83
        <= np.mean([fit.judges["auc_low"].iloc[0] <= AUC <= fit.judges["auc_high"].iloc[0] for fit in fits])
        <= 0.99
    )


@pytest.mark.parametrize("power", [0.1, 1, 10])
def test_the_rate_depends_on_neither_the_cut_nor_the_spacing(power):
    """The yardstick is a logistic regression on the ranks, on a grid, under a beta(2.5, 2.5) on the rate."""
    rng = np.random.default_rng(0)
    truth = rng.random(500) < 0.6
    scores = expit(rng.normal(2 * truth - 1.0))
    ranks = stats.zscore(stats.rankdata(scores))
    shift, trust = (axis.ravel() for axis in np.meshgrid(np.linspace(-5, 5, 101), np.linspace(-2, 5, 71)))
    p = expit(shift[:, None] + np.outer(trust, ranks))
    rate = p.mean(axis=1)
    weight = (rate * (1 - rate)) ** 2.5 * stats.norm.pdf(trust, 1.4, 0.9)
    weight *= stats.bernoulli.pmf(truth[:10], p[:, :10]).prod(axis=1)
    expected = np.quantile(rate, [0.5, 0.05, 0.95], weights=weight, method="inverted_cdf")

    table = pd.DataFrame({"item": range(500), "verdict": scores**power, "gold": truth.astype(int)})
    table["gold"] = table["gold"][:10]
    found = lsm.fit(table, scale="score").prevalence
    assert [found.value, found.low, found.high] == pytest.approx(expected, abs=0.02)
