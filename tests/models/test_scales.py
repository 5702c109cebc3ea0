import numpy as np
import pandas as pd
import pytest
from scipy import stats
from simulated import lenient_ratings, tally_in

import llm_judge_lsm as lsm
from llm_judge_lsm.models.design import design_of
from llm_judge_lsm.models.engines import stanli_engine
from llm_judge_lsm.models.paper import methods
from llm_judge_lsm.models.patterns import Patterns
from llm_judge_lsm.models.problem import Problem


def test_ratings_get_their_mean_and_the_way_to_a_pass_rate(ratings):
    result = lsm.fit(ratings, "majority_vote")
    assert result.scale == "ordinal" and any("`threshold=4`" in note for note in result.notes)
    with_a_slip = lsm.fit(pd.DataFrame({"item": range(41), "verdict": [0, 1] * 20 + [11]}))
    assert with_a_slip.raw.value == 0.5 and any('but for "11" in 1 row' in text for text in with_a_slip.warnings)


def test_an_ordinal_fit_corrects_a_lenient_panel(ratings):
    result, truth = lsm.fit(ratings, scale="ordinal", treatment="arm"), ratings.groupby("item")["truth"].first()
    assert result.mean_score.low < truth.mean() < result.mean_score.high < ratings["verdict"].mean()
    shares = truth.value_counts(normalize=True).sort_index()
    assert result.shares["value"].tolist() == pytest.approx(shares.tolist(), abs=0.08)
    true_confusion = pd.crosstab([ratings["judge"], ratings["truth"]], ratings["verdict"], normalize="index").stack()
    assert np.abs(result.confusion["value"].to_numpy() - true_confusion.to_numpy()).mean() < 0.04
    effect = truth.groupby(ratings.groupby("item")["arm"].first()).mean().diff()[1]
    assert result.effect.low < effect < result.effect.high
    assert result.labels.filter(like="p_").sum(axis=1).to_numpy() == pytest.approx(1)
    assert result.ranking().index[0] == "keen"


@pytest.mark.slow
def test_the_intervals_of_an_ordinal_fit_hold():
    world = lenient_ratings(seed=999, items=200_000)
    true = pd.crosstab([world["judge"], world["truth"]], world["verdict"], normalize="index").stack().to_numpy()
    cells = [lsm.fit(lenient_ratings(seed), scale="ordinal").confusion for seed in range(20)]
    assert np.mean([(cell["low"] - 0.002 <= true) & (true <= cell["high"] + 0.002) for cell in cells]) >= 0.87


def test_words_as_categories_or_in_a_given_order(ratings, cli):
    names = {1: "none", 2: "poor", 3: "fair", 4: "Good "}
    ratings.assign(verdict=ratings["verdict"].map(names), gold=ratings["gold"].map(names)).to_csv(
        "run.csv", index=False
    )
    assert "--classes" in cli("fit", "run.csv", "--scale", "ordinal")[1]
    assert cli("fit", "run.csv", "--scale", "ordinal", "--classes", "none,poor,fair,good", "--save", "run.lsm")[0] == 0
    assert lsm.load("run.lsm").mean_score == lsm.fit(ratings, scale="ordinal").mean_score
    nominal = lsm.fit("run.csv", scale="nominal", covariates="arm")
    assert (sorted(nominal.shares.index), len(nominal.groups)) == (["fair", "good", "none", "poor"], 8)
    assert 'Commonest class: "poor"' in str(nominal)
    with pytest.raises(lsm.InputError, match=r'row .* verdict is "poor"'):
        lsm.read("run.csv", scale="nominal", classes=["none", "fair", "good"])


def test_the_confusion_density_matches_brute_force(ratings):
    tally, rng, gaps = tally_in(ratings.iloc[::7], scale="nominal"), np.random.default_rng(0), []
    data = methods.scale_data(Problem(tally, design_of(tally.items)), Patterns.of(tally.counts, tally.anchors))
    silent = data | {name: 0 * data[name] for name in ("unlabelled", "gold")}
    models = [stanli_engine.build("confusion", values) for values in (data, silent)]
    for _ in range(3):
        shares, rates = rng.dirichlet([3] * 4), rng.dirichlet([3] * 4, (3, 4))
        total = 0
        for counts, gold in zip(tally.counts, tally.anchors, strict=True):
            joint = shares * np.prod(
                [stats.multinomial.pmf(votes, votes.sum(), rates[j]) for j, votes in enumerate(counts)], 0
            )
            total += np.log(joint.sum() if gold < 0 else joint[gold])
        point = models[0].unconstrain({"shares": shares, "rates": rates.reshape(12, 4)})
        gaps.append(models[0].log_prob_grad(point)[0] - models[1].log_prob_grad(point)[0] - total)
    assert np.ptp(gaps) < 1e-8


@pytest.mark.slow
@pytest.mark.parametrize(("priors", "within"), [({"shares": 3, "confusion": (4.8, 3.2 / 3)}, 0.02), (None, 0.04)])
def test_base_reproduces_the_published_anesthesia_fit(shared, priors, within):
    result = lsm.fit(shared / "data/published/anesthesia.csv.gz", "base", scale="nominal", priors=priors)
    assert result.shares["value"].tolist() == pytest.approx([0.374, 0.407, 0.144, 0.075], abs=within)


def test_a_scale_is_applied_gated_and_planned(ratings):
    result = lsm.fit(ratings, scale="ordinal")
    high = ratings[(ratings["truth"] > 2) | ratings["item"].str.endswith("0")]
    applied = result.apply(high, gold=False).mean_score
    assert applied.low - 0.05 < high["truth"].mean() < applied.high + 0.05
    assert lsm.gate(result, mean_score_above=2)
    assert "class shares" in str(result.plan())
