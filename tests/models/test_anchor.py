"""The weighing of candidates, against a grid and against NUTS; and the prior that weighs them."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import stanli
from scipy import stats
from scipy.special import expit, logsumexp, softmax
from simulated import lenient_ratings, one_verdict, stages

import llm_judge_lsm as lsm
from llm_judge_lsm.models.robust import importance, prior

ENDS = [0.05, 0.5, 0.95]


def weighed(own, under):
    rng = np.random.default_rng(0)
    return importance.enough(importance.rounds(own.terms, own.panel, own.labels, under, rng)).draws(4000, rng)


def rate(own, coefficients):
    return expit(coefficients @ own.terms.values[0]) @ own.terms.weight


@pytest.mark.parametrize("labelled", [0, 10, 300])
def test_one_judge_matches_a_grid(labelled):
    own = stages(lsm.simulate(judges=1, repeats=1, prevalence=0.9, labelled=labelled))
    grid = np.stack(np.meshgrid(np.linspace(-16, 16, 401), np.linspace(-10, 17, 401)), -1).reshape(-1, 2)
    wide = softmax(stats.norm.logpdf(grid, own.terms.location, own.terms.scale).sum(axis=1))
    learnt = wide * np.exp(prior.fitted().score(own.panel.traits(grid)))
    p = expit(grid @ own.terms.values[0])
    fit = stats.binom.logpmf(own.labels[1], own.labels.sum(axis=0), p).sum(axis=1)
    weight = softmax(np.log(learnt / learnt.sum() + importance.SURPRISE * wide) + fit)
    exact = np.quantile(rate(own, grid), ENDS, weights=weight, method="inverted_cdf")
    found = np.quantile(rate(own, weighed(own, prior.fitted())), ENDS)
    assert np.abs(found - exact).max() < 0.05 * np.ptp(exact)


@pytest.mark.parametrize("labelled", [30, 400])
def test_a_panel_matches_nuts(labelled):
    own = stages(lsm.simulate(judges=4, repeats=3, prevalence=0.8, labelled=labelled))
    flat = replace(prior.fitted(), weights=dict.fromkeys(prior.fitted().weights, 0), spreads=[0.4, 0.3, 0.2, 0.1])
    models = [own.terms.regression(own.labels, spread) for spread in prior.SPREADS]
    terms, labels, scales = models[0].terms[0].T, models[0].labels, np.array([model.scale for model in models])
    data = {"P": len(terms), "D": terms.shape[1], "terms": terms, "yes": labels[1], "size": labels.sum(axis=0)}
    data |= {"location": own.terms.location, "S": len(scales), "scales": scales, "chances": np.array(flat.spreads)}
    model = stanli.Model(stan_file=str(Path(__file__).with_name("anchor.stan")), data=data)
    chains = model.sample(seed=1, refresh=0)
    standard, joint = (np.reshape(chains[name], (-1, size)) for name, size in (("standard", data["D"]), ("joint", 4)))
    spread = (joint + np.random.default_rng(0).gumbel(size=joint.shape)).argmax(axis=1)
    exact, found = (
        np.quantile(expit(draws @ own.terms.values[0]), ENDS, axis=0)
        for draws in (own.terms.location + scales[spread] * standard, weighed(own, flat))
    )
    assert np.mean(np.abs(found - exact) / np.ptp(exact, axis=0)) < 0.03


def test_the_density_on_a_scale_matches_brute_force():
    own = stages(lenient_ratings(items=150), scale="ordinal")
    model = own.terms.regression(own.labels, 0.7)
    points = np.random.default_rng(0).normal(size=(4, len(model.scale)))
    gaps = []
    for point, ours in zip(points, model.log_density(points), strict=True):
        odds = np.vstack([np.zeros(model.terms.shape[2]), point @ model.terms])
        fit = (model.labels * (odds - logsumexp(odds, axis=0))).sum()
        gaps.append(ours - fit - stats.norm.logpdf(point, model.location, model.scale).sum())
    assert np.ptp(gaps) < 1e-8


def test_the_file_weighs_every_trait_and_says_where_it_came_from():
    own, stored = stages(lsm.simulate()), json.loads(prior.FILE.read_text())
    assert list(stored["weights"]) == list(own.panel.traits(np.ones((1, 2))))
    assert len(stored["spreads"]) == len(prior.SPREADS) and sum(stored["spreads"]) == pytest.approx(1, abs=0.01)
    assert len(stored["provenance"]["sources"]) >= 20 and prior.FILE.stat().st_size < 4000


@pytest.mark.parametrize("prevalence", [0.08, 0.92])
def test_the_rate_is_covered_when_one_class_is_rare(prevalence):
    tables = [lsm.simulate(repeats=1, prevalence=prevalence, labelled=30, seed=seed) for seed in range(25)]
    found = [lsm.fit(table).prevalence for table in tables]
    assert np.mean([own.low <= prevalence <= own.high for own in found]) >= 0.8


def test_labels_overrule_the_prior():
    """The judge is inverted, which the prior finds most unlikely."""
    log, truth = one_verdict(1000, prevalence=0.9, fpr=0.95, fnr=0.95)
    blind, told = lsm.fit(log).prevalence, lsm.fit(log, gold=truth[:30].rename("gold").reset_index()).prevalence
    assert blind.high < 0.9 and 0.7 < told.low < 0.9 < told.high
