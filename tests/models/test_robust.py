"""The default method, on simulated judges whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import softmax
from simulated import stages

import llm_judge_lsm as lsm
from llm_judge_lsm.models import engines
from llm_judge_lsm.models.engines import stanli_engine
from llm_judge_lsm.models.robust import consensus


def covered(result, truth):
    judges = result.judges
    return [(judges[f"{rate}_low"] <= truth[rate]) & (truth[rate] <= judges[f"{rate}_high"]) for rate in ("fpr", "fnr")]


def said(result, words):
    return any(words in sentence for sentence in result.notes + result.warnings)


def three_classes(items=60):
    table = lsm.simulate(items=items, judges=2, labelled=items // 2)
    extra = table["item"].str[5:].astype(int) % 2
    return table.assign(verdict=table["verdict"] + extra, gold=table["gold"] + extra)


def test_the_consensus_density_matches_brute_force():
    robust, rng, gaps = stages(three_classes(), scale="nominal"), np.random.default_rng(0), []
    data = consensus.stan_problem(robust.problem, robust.patterns, np.zeros(60), robust.consensus.say)[0]
    model, say = stanli_engine.build("consensus", data), robust.consensus.say
    for _ in range(3):
        beta, lean, spread = rng.normal(size=3), rng.normal(size=(2, 9)), rng.normal(size=2)
        total = stats.norm.logpdf([*beta, *(lean - data["expected"]).ravel()], 0, 1.1).sum()
        total += stats.norm.logpdf(spread, 0, 1.5).sum()
        for counts in robust.problem.tally.counts:
            joint = softmax(beta)
            for judge, true in np.ndindex(2, 3):
                alpha = np.exp(spread[judge]) * softmax(lean[judge].reshape(3, 3)[true])
                joint[true] *= stats.dirichlet_multinomial.pmf(counts[judge], alpha, 5) ** say[judge]
            total += np.log(joint.sum())
        values = {"beta": beta[None], "lean": lean, "log_concentration": spread, "slope": np.zeros(0)}
        gaps.append(model.log_prob_grad(model.unconstrain(values))[0] - total)
    assert np.ptp(gaps) < 1e-8


def test_the_mode_of_the_consensus_stands_in_for_full_nuts(verdicts, result, monkeypatch):
    assert said(result, "approximation")
    robust = stages(verdicts)
    data, starts, cells = consensus.stan_problem(robust.problem, robust.patterns, np.zeros(300), robust.consensus.say)
    draws, figures = engines.sample("consensus", data, starts, "stanli", 0).draws(), []
    for index in range(0, 2000, 200):
        values = {name: values[index] for name, values in draws.items()} | {"slope": np.zeros(0)}
        drawn = consensus.from_values(values, cells, robust.consensus.say)
        monkeypatch.setattr("llm_judge_lsm.models.robust.stages.find_consensus", lambda *_, drawn=drawn: (drawn, None))
        figures.append(stages(verdicts).fit().confusion[..., [0, 1], [1, 0]])
    full = np.quantile(np.concatenate(figures), [0.05, 0.5, 0.95], axis=0)
    ours = [result.judges[[f"fpr{end}", f"fnr{end}"]] for end in ("_low", "", "_high")]
    assert np.abs(full - ours).max() < 0.015


def test_a_sample_of_the_patterns_finds_the_same_consensus(monkeypatch):
    table = lsm.simulate(items=8000, judges=6, labelled=100)
    sampled = lsm.fit(table)
    monkeypatch.setattr(consensus, "MOST_PATTERNS", 10**6)
    assert sampled.judges["fpr"].tolist() == pytest.approx(lsm.fit(table).judges["fpr"].tolist(), abs=0.004)


@pytest.mark.slow
def test_intervals_hold_where_the_papers_model_fails():
    tables = [lsm.simulate(labelled=100, seed=seed) for seed in range(25)]
    assert np.mean([covered(lsm.fit(table), table.attrs["truth"]) for table in tables]) >= 0.82
    assert np.mean([covered(lsm.fit(table, "base"), table.attrs["truth"]) for table in tables[:5]]) < 0.6


@pytest.mark.slow
@pytest.mark.parametrize(
    "world",
    [
        {"prevalence": 0.02},
        {"prevalence": 0.98},
        {"fpr": 0.002, "fnr": 0.3},
        {"steady": 1},
        {"fpr": [0.15, 0.2, 0.9, 0.85], "fnr": [0.2, 0.15, 0.85, 0.9]},
    ],
    ids=str,
)
def test_hard_cases(world):
    tables = [lsm.simulate(labelled=100, seed=seed, **world) for seed in range(12)]
    assert np.mean([covered(lsm.fit(table), table.attrs["truth"]) for table in tables]) >= 0.72


def test_with_every_item_labelled_the_rates_are_the_counted_ones():
    table = lsm.simulate(items=1000, labelled=1000, fpr=[0.02, 0.3, 0.6])
    counted_rates = table[table["gold"] == 0].groupby("judge")["verdict"].mean()
    assert lsm.fit(table).judges["fpr"].tolist() == pytest.approx(counted_rates.tolist(), abs=0.003)


def test_auto_takes_a_paper_model_only_where_gold_confirms_it():
    clean = lsm.simulate(1, repeats=10, labelled=150)
    assert (lsm.fit(clean).method, lsm.fit(clean, gold=False).method) == ("base", "robust")
    steadily_wrong = clean["item"].str.endswith("7")
    result = lsm.fit(clean.assign(verdict=clean["verdict"].mask(steadily_wrong, 1 - clean["verdict"])))
    assert (result.method, said(result, "does not rule out"), said(result, "hard case")) == ("robust", True, True)
    assert said(lsm.fit(clean), "easy case")


@pytest.mark.slow
def test_the_effect_is_covered_and_not_shrunk():
    tables = [lsm.simulate(items=800, labelled=100, effect=0.2, fpr=0.2, fnr=0.2, seed=seed) for seed in range(20)]
    results = [lsm.fit(table, treatment="treatment") for table in tables]
    assert np.mean([fit.effect.low <= 0.2 <= fit.effect.high for fit in results]) >= 0.8
    assert np.mean([fit.effect.value for fit in results]) == pytest.approx(0.2, abs=0.03)
    assert results[0].groups["value"].diff().iloc[1] == pytest.approx(results[0].effect.value, abs=0.01)


def test_noise_and_the_worth_of_repeats():
    fresh = lsm.fit(
        lsm.simulate(items=2000, judges=1, labelled=2000, shared=0, steady=0, fpr=0.2, fnr=0.2)
    ).judges.iloc[0]
    assert (fresh["noise"], fresh["repeat_correlation"]) == pytest.approx((2 * 0.2 * 0.8, 0), abs=0.02)
    assert fresh["effective_repeats"] > 4.5
    frozen = lsm.fit(lsm.simulate(judges=1, steady=1))
    assert frozen.judges[["noise", "effective_repeats"]].to_numpy().tolist() == [[0, 1]]
    assert (said(frozen, "look cached"), said(frozen, "labelling 30 random items")) == (True, True)
    assert not lsm.fit(lsm.simulate(judges=1, steady=1).assign(temperature=0)).warnings


def test_each_check_speaks_only_when_it_should(verdicts, result):
    assert not result.warnings
    twin = verdicts[verdicts["prompt"] == "plain"].assign(prompt="twin")
    assert said(lsm.fit(pd.concat([verdicts, twin])), "Near-duplicate")
    assert said(
        lsm.fit(lsm.simulate(fpr=[0.1, 0.1, 0.5], fnr=[0.1, 0.1, 0.5], labelled=50)),
        'chance, as far as can be told: "judge-3"',
    )
    assert said(lsm.fit(verdicts, "base"), "do not look as this model expects")
    assert not lsm.fit(lsm.simulate(1), "base").warnings
    assert not lsm.fit(lsm.simulate(2, items=400), "heterogeneous").warnings
    assert said(lsm.fit(lsm.simulate(items=3000, judges=1, fpr=0.3, fnr=0, steady=1, labelled=100), "base"), "PPI++")


def test_early_stopping_is_corrected_for():
    table = lsm.simulate(items=4000, judges=1, repeats=12, labelled=4000, steady=0.5, fpr=0.2)
    opening = table[table["repeat"] < 3].groupby("item")["verdict"].nunique()
    kept = table[(table["repeat"] < 3) | (table["item"].map(opening) > 1)]
    full, corrected, plain = (lsm.fit(rows).judges.iloc[0] for rows in (table, kept.assign(stop_after=3), kept))
    assert corrected[["fpr", "noise"]].tolist() == pytest.approx(full[["fpr", "noise"]].tolist(), abs=0.008)
    assert full["fpr"] - plain["fpr"] > 0.015
