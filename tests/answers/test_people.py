"""Gold from people who disagree. They and the judge are simulated."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import logsumexp, softmax
from simulated import filled_in, lenient_ratings, one_verdict, regression_of, with_people

import llm_judge_lsm as lsm
from llm_judge_lsm.models.engines import stanli_engine
from llm_judge_lsm.models.problem import Raters
from llm_judge_lsm.models.robust import prior, regression


@pytest.fixture(scope="module")
def given():
    return with_people(labelled=600, twice=500)


@pytest.fixture(scope="module")
def fitted(given):
    return lsm.fit(given[0], gold=given[1])


def test_peoples_slips_are_not_held_against_the_judge(given, fitted):
    log, labels = given
    as_true, judge = lsm.fit(log, gold=labels.drop_duplicates("item")), fitted.judges.iloc[0]
    assert judge["fpr_low"] < 0.15 < judge["fpr_high"] < as_true.judges["fpr_low"].iloc[0]
    assert fitted.raters["error"].to_dict() == pytest.approx({"ann": 0.05, "bo": 0.1, "cy": 0.2}, abs=0.045)
    assert as_true.raters["error"].isna().all()
    assert set(as_true.labels["p"][labels["item"]]) == {0, 1}
    assert fitted.labels["p"][labels["item"]].between(0, 1, "neither").all()


@pytest.mark.slow
def test_people_who_hardly_agree_raise_a_warning(fitted):
    log, labels = with_people(errors=(0.4,) * 3)
    assert "raters_disagree" in [finding.code for finding in lsm.fit(log, gold=labels).findings]
    assert not fitted.warnings


def test_agreement_is_counted(given, fitted):
    log, labels = given
    both = labels.merge(labels, on="item").query("rater_x == 'ann' and rater_y != 'ann'")
    agreement, shares = (
        (both["gold_x"] == both["gold_y"]).mean(),
        [(both[column] == "pass").mean() for column in ("gold_x", "gold_y")],
    )
    by_chance, judged = np.prod(shares) + np.prod(1 - np.array(shares)), labels.query("rater == 'ann'").merge(log)
    counted = agreement, (agreement - by_chance) / (1 - by_chance), (judged["gold"] == judged["verdict"]).mean()
    assert tuple(fitted.raters.loc["ann", ["agreement", "kappa", "judge_agreement"]]) == pytest.approx(counted)


def test_the_summary_holds_the_judge_against_people(fitted):
    assert "about as well as they do with each other" in " ".join(str(fitted).split())
    log, labels = with_people(twice=100, labelled=100, errors=(0.03,) * 3, fpr=0.6, fnr=0.3)
    assert "less well than they do with each other" in " ".join(str(lsm.fit(log, gold=labels)).split())


@pytest.mark.parametrize("scale", ["binary", "ordinal"])
def test_the_log_density_matches_brute_force(scale):
    rng, (log, labels) = np.random.default_rng(0), with_people(items=80, labelled=40, twice=25)
    if scale == "ordinal":
        log = lenient_ratings(items=80).drop(columns="gold").assign(item=lambda rows: "q" + rows["item"])
        labels = labels.assign(gold=rng.integers(1, 5, len(labels)))
    model = regression_of(log, gold=labels)
    tally, terms = model.problem.tally, model.terms
    raters = Raters.of(tally)
    data = model.raters_data(raters)
    program, classes = stanli_engine.build("raters", data), np.arange(data["C"])
    spreads = dict(zip(prior.SPREADS, prior.fitted_prior().spreads, strict=True)) if scale == "ordinal" else {1: 1}
    shapes = {"care": (), "confusion": (data["C"],) * 2, "own_care": 3, "own_lean": (3, data["C"])}
    priors = regression.CARE, *((0, width) for width in regression.RATER_SCALES.values())

    def confusion(at, rater, truth):
        slip = (at["care"] + at["own_care"][rater]) * abs(classes - truth)
        return softmax(at["confusion"][truth] + at["own_lean"][rater] - slip)

    def log_likelihood(at, beta):
        total = 0
        for item, rows in labels.groupby("item"):
            values = terms.values[..., model.patterns.of_row[tally.items.index.get_loc(item)]].astype(float)
            joint = softmax(np.r_[0, values @ beta])
            for rater, label in zip(raters.place[rows["rater"]], rows["gold"], strict=True):
                joint *= [confusion(at, rater, truth)[int(tally.kind.code(str(label)))] for truth in classes]
            total += np.log(joint.sum())
        return total

    gaps = []
    for z in rng.normal(size=(4, data["T"])):
        at, by_spread = {name: rng.normal(size=shape) for name, shape in shapes.items()}, []
        for (spread, chance), centre, root in zip(spreads.items(), data["centre"], data["root"], strict=True):
            beta = centre + root @ z
            log_prior = np.log(chance) + stats.norm.logpdf(beta, terms.location, terms.scales(spread, 1)).sum()
            by_spread.append(log_prior + log_likelihood(at, beta) + np.linalg.slogdet(root)[1])
        of_raters = sum(stats.norm.logpdf(value, *pair).sum() for value, pair in zip(at.values(), priors, strict=True))
        gaps.append(program.log_prob_grad(program.unconstrain(at | {"z": z}))[0] - of_raters - logsumexp(by_spread))
    assert np.ptp(gaps) < 1e-8
    drawn = regression.rater_confusions({name: np.array([value]) for name, value in at.items()}, tally.kind.distances)
    assert drawn[0, 2, 1] == pytest.approx(confusion(at, 2, 1))


def test_arviz_gets_every_draw_of_the_prevalence(fitted):
    posterior = fitted.to_arviz().posterior
    assert all(np.isfinite(posterior[name]).all() for name in ("prevalence", "fpr", "beta", "care"))
    assert np.median(posterior["prevalence"]) == pytest.approx(fitted.prevalence.value)
    assert [step["program"] for step in fitted.diagnostics["steps"]] == ["consensus.stan", "raters.stan"]


@pytest.mark.slow
def test_each_label_outlasts_columns_a_clean_table_and_saving(given, fitted, cli, tmp_path):
    log, labels = given
    wide = log.join(labels.pivot_table("gold", "item", "rater", "first").add_prefix("human_"), on="item")
    assert lsm.fit(wide).prevalence == fitted.prevalence
    by_name = wide.rename(columns=lambda name: name.removeprefix("human_"))
    assert lsm.fit(by_name, humans=["ann", "bo", "cy"]).prevalence == fitted.prevalence
    wide.to_csv(tmp_path / "wide.csv", index=False)
    cli("read", tmp_path / "wide.csv", "--out", tmp_path / "clean.csv")
    assert lsm.fit(tmp_path / "clean.csv").prevalence == fitted.prevalence
    fitted.save(tmp_path / "saved.zip")
    assert lsm.load(tmp_path / "saved.zip").raters.equals(fitted.raters)
    assert len(json.loads(json.dumps(fitted.to_dict(), allow_nan=False))["raters"]) == 3
    assert "People, and how often they agree" in lsm.report(fitted, out=tmp_path / "report.html").read_text()
    assert "gold_by_rater" not in fitted.sample()


def test_gold_that_was_changed_in_a_clean_table_stands(given):
    clean = lsm.read(given[0], gold=given[1])
    assert lsm.read(clean.assign(gold=1.0))["gold"].eq(1).all()
    assert lsm.fit(clean.assign(gold=np.nan)).method == lsm.fit(clean, gold=False).method == "uncorrected"
    with pytest.raises(lsm.Error, match='"gold_by_rater" is damaged'):
        lsm.read(clean.assign(gold_by_rater="{oops"))


def test_a_review_of_a_split_item_is_a_third_opinion(given):
    log, labels = given
    split = labels.groupby("item")["gold"].nunique().idxmax()
    review = pd.DataFrame({"item": [split, "q799"], "gold": "pass", "gold_source": "review"})
    each = lsm.read(lsm.read(log, gold=[labels, review])).set_index("item")["gold_by_rater"]
    assert len(json.loads(each[split])) == 3
    assert pd.isna(each["q799"])


def test_a_second_person_gets_a_sheet_of_their_own(cli):
    log, truth = one_verdict()
    log.to_csv("log.csv", index=False)
    shown = cli("fit", "log.csv", "--sample", "sheet.csv", "--second-rater", 0.4)[1]
    first, second = (pd.read_csv(name) for name in ("sheet.csv", "sheet-second.csv"))
    assert (len(first), list(second["item"])) == (30, list(first["item"][:12]))
    filled_in(first, truth).to_csv("sheet.csv", index=False)
    filled_in(second, truth).to_csv("sheet-second.csv", index=False)
    assert "42 labels" in cli(*shown.rpartition("judge-lsm")[2].split())[1]


@pytest.mark.slow
def test_intervals_hold():
    held = []
    for seed in range(40):
        log, labels = with_people(labelled=200, twice=100, seed=seed)
        result = lsm.fit(log, gold=labels)
        judge, raters = result.judges.iloc[0], result.raters
        held.append(
            [
                result.prevalence.low <= 0.7 <= result.prevalence.high,
                np.mean(
                    [
                        judge[f"{rate}_low"] <= true <= judge[f"{rate}_high"]
                        for rate, true in (("fpr", 0.15), ("fnr", 0.05))
                    ]
                ),
                np.mean((raters["error_low"] <= [0.05, 0.1, 0.2]) & (raters["error_high"] >= [0.05, 0.1, 0.2])),
            ]
        )
    assert np.mean(held, axis=0).min() >= 0.8
