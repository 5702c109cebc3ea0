"""Each Stan program against the model written out item by item with scipy.stats."""

import numpy as np
import pytest
from scipy import stats
from scipy.special import expit, logit

import llm_judge_lsm as lsm
from llm_judge_lsm.models.engines import stanli_engine

PRIORS = {
    "intercept": (-1, 2),
    "coefficients": (0.2, 1),
    "treatment": (0.1, 0.5),
    "fpr": (2, 5),
    "fnr": (1.5, 4),
    "error_intercept": (-1.5, 1),
    "error_slope": (0, 0.5),
    "concentration": (1, 1),
}


class CapturedError(Exception):
    pass


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    table = lsm.simulate(items=40, judges=2, labelled=10, effect=0.2).sample(frac=0.8, random_state=0)
    for name, values in {"x": rng.normal(50, 9, 40), "difficulty": rng.uniform(1, 5, 40)}.items():
        table[name] = values[table["item"].str[5:].astype(int) - 1]
    return table


def stan_model(monkeypatch, table, method, **options):
    def capture(program, data, *_, **__):
        raise CapturedError(stanli_engine.build(program, data))

    monkeypatch.setattr("llm_judge_lsm.models.engines.sample", capture)
    with pytest.raises(CapturedError) as caught:
        lsm.fit(table, method, covariates=["x"], treatment="treatment", priors=PRIORS, **options)
    return caught.value.args[0]


def brute_force(table, method, values, weight):
    """The log posterior on the sampler's scale, up to a constant."""
    items = table.groupby("item").first()
    x, t, h = items["x"], items["treatment"], items["difficulty"]
    slope = values["beta"][1] / x.std(ddof=0)
    intercept, tau = values["beta"][0] - slope * x.mean() - values["beta"][2] * t.mean(), values["beta"][2]
    total = stats.norm.logpdf([intercept, slope, tau], [-1, 0.2, 0.1], [2, 1, 0.5]).sum()
    errors = {}
    for rate in ("fpr", "fnr"):
        if rate in values:
            e = values[rate]
            top = 0.5 if method == "base" else 1 if rate == "fpr" else 1 - values["fpr"]
            total += (stats.beta.logpdf(e, *PRIORS[rate]) + np.log(e * (top - e) / top)).sum()
            errors[rate] = lambda judge, _, e=e: e[judge]
        else:
            gamma = values[f"{rate}_slope"] / h.std(ddof=0)
            alpha = values[f"{rate}_level"] - gamma * h.mean()
            total += (stats.norm.logpdf(alpha, -1.5, 1) + stats.norm.logpdf(np.log(gamma), 0, 0.5)).sum()
            top = 0.5 if method == "heterogeneous" else 1
            errors[rate] = lambda judge, hard, a=alpha, g=gamma, top=top: top * expit(a[judge] + g[judge] * hard)
    spread = values.get("concentration")
    if spread is not None:
        total += stats.norm.logpdf(np.log(spread), 1, 1).sum()
    for item, rows in table.groupby("item"):
        chance = expit(intercept + slope * x[item] + tau * t[item])
        joint = np.array([1 - chance, chance])
        for name, votes in rows.groupby("judge")["verdict"]:
            j, k, n = int(name[-1]) - 1, votes.sum(), len(votes)
            p = np.array([errors["fpr"](j, h[item]), 1 - errors["fnr"](j, h[item])])
            if spread is None:
                joint *= stats.binom.pmf(k, n, p)
            else:
                joint *= stats.betabinom.pmf(k, n, p * spread[j], (1 - p) * spread[j])
        gold = items["gold"][item]
        total += np.log(joint.sum()) if np.isnan(gold) else weight * np.log(joint[int(gold)])
    return total


@pytest.mark.parametrize("method", ["base", "heterogeneous", "semi_supervised", "beta_binomial"])
def test_log_density_matches_brute_force(monkeypatch, table, method):
    model, rng, gaps = stan_model(monkeypatch, table, method), np.random.default_rng(1), []
    for _ in range(4):
        values = {"beta": rng.normal(size=3)}
        for rate in ("fpr", "fnr"):
            error = rng.uniform(0.05, 0.45, 2)
            if method in ("base", "beta_binomial"):
                values[rate] = error
            else:
                values |= {f"{rate}_level": logit(error), f"{rate}_slope": rng.uniform(0.2, 2, 2)}
        if method == "beta_binomial":
            values["concentration"] = rng.uniform(0.5, 9, 2)
        weight = 3 if method == "semi_supervised" else 1
        gaps.append(model.log_prob_grad(model.unconstrain(values))[0] - brute_force(table, method, values, weight))
    assert np.ptp(gaps) < 1e-8
