"""The regression of the truth on the votes: its Stan program, its quick path, and the prior that weighs both."""

import json
from dataclasses import replace
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit, log_softmax, logsumexp, softmax
from simulated import lenient_ratings, one_verdict, regression_of, several_systems, stages

import llm_judge_lsm as lsm
from llm_judge_lsm.models.engines import stanli_engine
from llm_judge_lsm.models.robust import importance, prior, regression

ENDS = [0.05, 0.5, 0.95]
EVEN_PRIOR = replace(
    prior.fitted_prior(), weights=dict.fromkeys(prior.fitted_prior().weights, 0), spreads=[0.4, 0.3, 0.2, 0.1]
)
TABLES = {
    "a panel with few labels": lambda: lsm.simulate(judges=4, repeats=3, prevalence=0.8, labelled=30),
    "a panel with many": lambda: lsm.simulate(judges=4, repeats=3, prevalence=0.8, labelled=400),
    "systems": lambda: several_systems({"old": 0.5, "new": 0.6, "tuned": 0.8}, fpr=[0.1, 0.2, 0.5]),
    "ratings": lambda: lenient_ratings(items=150).query("judge == 'fair'"),
}


def draws_of(sample):
    return sample.draws.resampled(4000, np.random.default_rng(0))


@pytest.mark.parametrize("path", ["by_importance", "by_nuts"])
@pytest.mark.parametrize("labelled", [0, 10, 300])
def test_one_judge_matches_a_grid(labelled, path):
    model = regression_of(lsm.simulate(judges=1, repeats=1, prevalence=0.9, labelled=labelled))
    terms = model.terms
    grid = np.stack(np.meshgrid(np.linspace(-16, 16, 401), np.linspace(-10, 17, 401)), -1).reshape(-1, 2)
    wide = softmax(stats.norm.logpdf(grid, terms.location, terms.scale).sum(axis=1))
    learnt = wide * np.exp(prior.fitted_prior().score(model.panel.traits(grid)))
    p = expit(grid @ terms.values[0])
    fit = stats.binom.logpmf(model.labels[1], model.labels.sum(axis=0), p).sum(axis=1)
    weight = softmax(np.log(learnt / learnt.sum() + regression.SURPRISE * wide) + fit)
    exact = np.quantile(p @ terms.weight, ENDS, weights=weight, method="inverted_cdf")
    sampled = np.quantile(expit(draws_of(getattr(model, path)()) @ terms.values[0]) @ terms.weight, ENDS)
    assert np.abs(sampled - exact).max() < 0.05 * np.ptp(exact)


@pytest.mark.parametrize("table", TABLES)
def test_the_quick_path_matches_the_stan_program(table):
    model = regression_of(TABLES[table](), EVEN_PRIOR, **({"scale": "ordinal"} if table == "ratings" else {}))
    exact, quick = (
        np.quantile(importance.probabilities(draws_of(sample), model.terms.values), ENDS, axis=1)
        for sample in (model.by_nuts(), model.by_importance())
    )
    assert np.mean(np.abs(quick - exact) / np.ptp(exact, axis=0)) < 0.03


def test_both_densities_match_brute_force_on_a_scale_with_systems():
    ratings = lenient_ratings(items=150)
    model = regression_of(ratings.assign(system=ratings["arm"].map({0: "old", 1: "new"})), scale="ordinal")
    terms, data, fitted = model.terms, model.stan_data(), prior.fitted_prior()
    program = stanli_engine.build("regression", data)
    sizes = product(zip(prior.SPREADS, fitted.spreads, strict=True), zip(prior.FAVOURS, fitted.favours, strict=True))
    mixture = [(terms.scales(detail, favour), chance * other) for (detail, chance), (favour, other) in sizes]
    assert len(mixture) == data["S"] == 16

    def log_posterior(beta, scale):
        odds = np.vstack([np.zeros(terms.values.shape[2]), beta @ terms.values.astype(float)])
        return (model.labels * log_softmax(odds, axis=0)).sum() + stats.norm.logpdf(beta, terms.location, scale).sum()

    stan_gaps, numpy_gaps = [], []
    for z in np.random.default_rng(0).normal(size=(4, data["T"])):
        by_spread = [
            np.log(chance) + log_posterior(centre + root @ z, scale) + np.linalg.slogdet(root)[1]
            for (scale, chance), centre, root in zip(mixture, data["centre"], data["root"], strict=True)
        ]
        stan_gaps.append(program.log_prob_grad(z)[0] - logsumexp(by_spread))
        numpy_gaps.append(model.spreads[5].model.log_density(z[None])[0] - log_posterior(z, mixture[5][0]))
    assert np.ptp(stan_gaps) < 1e-8 and np.ptp(numpy_gaps) < 1e-8


def test_nuts_takes_over_from_too_small_an_effective_sample(verdicts, result, monkeypatch):
    monkeypatch.setattr(importance, "PROPOSALS", 40)
    rescued = lsm.fit(verdicts)
    assert [step["algorithm"] for step in result.diagnostics["steps"]] == ["L-BFGS", "importance sampling"]
    assert [step["algorithm"] for step in rescued.diagnostics["steps"]] == ["L-BFGS", "NUTS"]
    assert rescued.diagnostics["ok"] and rescued.diagnostics["r_hat"] < 1.01
    assert vars(rescued.prevalence) == pytest.approx(vars(result.prevalence), abs=0.012)


def test_no_figure_of_chains_is_given_where_none_ran(result, tmp_path):
    result.save(tmp_path / "saved.lsm")
    for diagnostics in (
        result.diagnostics,
        result.to_dict()["diagnostics"],
        lsm.load(tmp_path / "saved.lsm").diagnostics,
    ):
        assert pd.isna([diagnostics[name] for name in ("r_hat", "ess_tail", "divergences")]).all()
        assert diagnostics["ok"] and diagnostics["ess_bulk"] == diagnostics["steps"][1]["effective_draws"] >= 1000
        assert [step["program"] for step in diagnostics["steps"]] == ["consensus.stan", "regression.stan"]
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["diagnostics"]["r_hat"] is None
    assert not hasattr(result.to_arviz(), "sample_stats")


def test_the_report_says_what_ran_and_gives_the_health_only_of_chains(result, tmp_path):
    sampled = lsm.fit(lsm.simulate(items=100), method="base")
    lsm.report(result, out=tmp_path / "weighted.html")
    lsm.report(sampled, out=tmp_path / "sampled.html")
    weighted, chains = ((tmp_path / name).read_text(encoding="utf-8") for name in ("weighted.html", "sampled.html"))
    assert "importance sampling" in weighted and "regression.stan" in weighted and "Sampler health" not in weighted
    assert "base.stan" in chains and "Sampler health" in chains


def test_an_earlier_releases_file_says_what_ran():
    diagnostics = lsm.load(Path(__file__).parents[1] / "fixtures" / "stored" / "pairs-v2.lsm").diagnostics
    assert [step["algorithm"] for step in diagnostics["steps"]] == ["importance sampling"]


def test_the_file_weighs_every_trait_and_says_where_it_came_from():
    robust, stored = stages(lsm.simulate()), json.loads(prior.FILE.read_text())
    assert list(stored["weights"]) == list(robust.panel.traits(np.ones((1, 2))))
    assert len(stored["spreads"]) == len(prior.SPREADS) and sum(stored["spreads"]) == pytest.approx(1, abs=0.01)
    assert len(stored["provenance"]["sources"]) >= 20 and prior.FILE.stat().st_size < 4000


@pytest.mark.slow
@pytest.mark.parametrize("prevalence", [0.08, 0.92])
def test_the_rate_is_covered_when_one_class_is_rare(prevalence):
    tables = [lsm.simulate(repeats=1, prevalence=prevalence, labelled=30, seed=seed) for seed in range(25)]
    rates = [lsm.fit(table).prevalence for table in tables]
    assert np.mean([rate.low <= prevalence <= rate.high for rate in rates]) >= 0.8


def test_labels_overrule_the_prior():
    """The judge is inverted, which the prior finds most unlikely."""
    log, truth = one_verdict(1000, prevalence=0.9, fpr=0.95, fnr=0.95)
    blind, told = lsm.fit(log).prevalence, lsm.fit(log, gold=truth[:30].rename("gold").reset_index()).prevalence
    assert blind.high < 0.9 and 0.7 < told.low < 0.9 < told.high
