"""Preferences between two outputs. The verdicts are simulated, unless they come from ../shared."""

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import minimize
from scipy.special import expit
from simulated import preferences

import llm_judge_lsm as lsm

TWO, FOUR = {"new": 0.8, "old": 0}, {"w": 1.5, "x": 0.7, "y": 0, "z": -1}
WIN_RATE = 0.1 + 0.8 * expit(0.8)
POINTS, MIRRORED = {"a": 1, "tie": 0.5, "b": 0}, {"a": "b", "b": "a"}


@pytest.fixture(scope="module")
def log():
    return preferences(TWO)


@pytest.fixture(scope="module")
def fitted(log):
    return lsm.fit(log)


def test_both_orders_are_one_item(log, fitted):
    points = log.assign(verdict=log["verdict"].map(POINTS)).pivot_table("verdict", "item", "order")
    judge = fitted.judges.iloc[0]
    assert len(fitted.labels) == 400
    assert fitted.raw.value == pytest.approx(points.to_numpy().mean())
    assert judge["position_bias"] == pytest.approx((points["ab"] - points["ba"]).mean())
    assert judge["flip_rate"] == pytest.approx((points["ab"] != points["ba"]).mean())
    assert fitted.win_rate.low < WIN_RATE < fitted.win_rate.high
    assert fitted.shares["value"] @ [1, 0, 0.5] == pytest.approx(fitted.win_rate.value, abs=0.01)
    assert fitted.systems.loc["new", "value"] == pytest.approx(fitted.win_rate.value)


def by_place(log, column="verdict"):
    return log.assign(**{column: log[column].mask(log["order"] == "ba", log[column].replace(MIRRORED))})


def with_sides_exchanged(log):
    again = log["order"] == "ba"
    sides = {"system_a": np.where(again, "old", "new"), "system_b": np.where(again, "new", "old")}
    return by_place(by_place(log), "gold").assign(**sides).drop(columns="order")


SHAPES = {
    "sides exchanged": with_sides_exchanged,
    "verdicts by place": by_place,
    "first and second": lambda log: by_place(log).replace({"verdict": {"a": "first", "b": "second"}}),
    "a flag": lambda log: log.assign(swapped=log["order"] == "ba").drop(columns="order"),
    "words for the order": lambda log: log.replace({"order": {"ab": "Original", "ba": "Swapped"}}),
    "left and right": lambda log: with_sides_exchanged(log).rename(
        columns={"system_a": "left_model", "system_b": "right_model"}
    ),
    "who was first": lambda log: log.assign(shown_first=log.pop("order").map({"ab": "new", "ba": "old"})),
    "a column for each order": lambda log: (
        log[:400]
        .drop(columns=["order", "verdict"])
        .assign(verdict_ab=log["verdict"][:400], verdict_ba=log["verdict"][400:].to_numpy())
    ),
    "one repeat of each order": lambda log: log.assign(repeat=1),
    "a name in capitals": lambda log: log.assign(system_a=log["system_a"].mask(log.index == 3, "NEW ")),
    "read before": lsm.read,
}


@pytest.mark.parametrize("shape", SHAPES)
def test_the_ways_to_log_both_orders(log, fitted, shape):
    result = lsm.fit(SHAPES[shape](log.copy()))
    assert result.win_rate == fitted.win_rate
    assert result.judges["position_bias"].tolist() == fitted.judges["position_bias"].tolist()


@pytest.mark.parametrize("shape", ["its own sides", "its own outputs", "the winner's name", "cases"])
def test_a_sheet_counts_for_the_systems_that_it_shows(shape):
    log = preferences(FOUR).assign(
        output_a=lambda rows: rows["system_a"] + rows["item"], output_b=lambda rows: rows["system_b"] + rows["item"]
    )
    log = log.assign(item=log["item"].str[:2]) if shape == "cases" else log
    log = log[
        ~log.duplicated(["item", "order"] if shape != "cases" else ["item", "order", "system_a"])
        & (log["system_a"] < log["system_b"])
    ]
    sheet = log.dropna().drop(columns=["order", "verdict"]).drop_duplicates()
    turned = sheet.rename(columns=lambda name: name[:-1] + MIRRORED[name[-1]] if name[-2] == "_" else name).replace(
        {"gold": MIRRORED}
    )
    mixed = pd.concat([sheet[::2], turned[1::2]])
    named = sheet["system_a"].where(sheet["gold"] == "a", sheet["system_b"]).where(sheet["gold"] != "tie", "tie")
    given = {
        "its own outputs": mixed.drop(columns=["system_a", "system_b"]),
        "the winner's name": sheet[["item"]].assign(gold=named),
    }.get(
        shape,
        mixed.drop(columns=["output_a", "output_b"]).rename(columns={"system_a": "model_a", "system_b": "model_b"}),
    )
    assert lsm.read(log.drop(columns="gold"), gold=given)["gold"].dropna().tolist() == log["gold"].dropna().tolist()


def test_the_win_rate_of_a_changing_side_comes_with_a_warning():
    result = lsm.fit(preferences(FOUR))
    with pytest.warns(lsm.JudgeWarning, match="not always one system"):
        _ = result.win_rate
    assert result.to_dict()["win_rate"] is None


def test_a_judge_that_mostly_takes_the_first_is_not_mirrored():
    assert lsm.fit(preferences(TWO, first=2.5)).judges["position_bias"].iloc[0] > 0.8


def test_one_order_without_gold(log):
    result = lsm.fit(log[log["order"] == "ab"], gold=False)
    assert result.judges[["position_bias", "flip_rate"]].isna().all(axis=None)
    assert "one_order" in [finding.code for finding in result.findings]
    assert result.win_rate.value == result.raw.value
    assert result.win_rate.low < WIN_RATE < result.raw.low


def test_the_leaderboard_is_bradley_and_terrys():
    log = preferences(FOUR, labelled=400)
    a, b = (log[side].map(list(FOUR).index) for side in ("system_a", "system_b"))

    def against_the_field(points):
        def loss(strength):
            return -(
                points @ np.log(expit(strength[a] - strength[b]))
                + (1 - points) @ np.log(expit(strength[b] - strength[a]))
            )

        strength = minimize(loss, np.zeros(4)).x
        return dict(zip(FOUR, (expit(strength[:, None] - strength).sum(axis=1) - 0.5) / 3, strict=True))

    table = lsm.fit(log).systems
    assert table["value"].to_dict() == pytest.approx(against_the_field(log["gold"].map(POINTS)), abs=0.006)
    assert table["raw"].to_dict() == pytest.approx(against_the_field(log["verdict"].map(POINTS)), abs=1e-4)


def test_systems_that_never_meet_stay_in_doubt():
    parts = [preferences(strengths, seed=seed) for seed, strengths in enumerate([TWO, {"c": 0, "d": 0}])]
    pairs = lsm.fit(pd.concat(parts)).compare(by="system").set_index(["a", "b"])["p_better"]
    assert pairs["new", "old"] > 0.99
    assert 0.3 < pairs.get(("new", "c"), pairs.get(("c", "new"))) < 0.8


def test_the_gate_and_the_saved_file(fitted, tmp_path):
    fitted.save(saved := tmp_path / "saved.zip")
    assert lsm.load(saved).judges.equals(fitted.judges)
    assert [lsm.gate(saved, win_rate_above=bar).status for bar in (0.5, 0.9)] == ["passed", "failed"]
    assert lsm.gate(saved, baseline="old", max_drop=0)
    assert "position bias" in lsm.report(saved, out=tmp_path / "report.html").read_text()
    with pytest.raises(lsm.Error, match="win_rate_above"):
        lsm.gate(saved, pass_rate_above=0.5)
    with pytest.raises(lsm.Error, match="whose win rate"):
        lsm.gate(preferences(FOUR), win_rate_above=0.5)


@pytest.mark.parametrize(
    ("file", "raw"),
    [
        ("tables/08a_pairwise_1_2_0.csv", 0.655),
        ("tables/08b_pairwise_a_b_tie.csv", 0.615),
        ("harnesses/alpaca_eval_annotations.json", 7.5 / 11),
    ],
)
def test_the_shared_files_get_their_win_rate(shared, file, raw):
    assert lsm.fit(shared / "cases" / file, gold=False).win_rate.value == pytest.approx(raw)


def test_the_flip_rate_is_the_published_one(shared):
    """Auto-J's README gives a consistency of 83.41%."""
    assert lsm.fit(shared / "data/pairs/autoj.csv.gz").judges["flip_rate"].iloc[0] == pytest.approx(0.1659, abs=1e-4)


@pytest.mark.slow
def test_intervals_hold():
    rates = [lsm.fit(preferences(TWO, labelled=40, seed=seed)).win_rate for seed in range(100)]
    assert 0.84 <= np.mean([rate.low <= WIN_RATE <= rate.high for rate in rates]) <= 0.97
    wins = 0.1 + 0.8 * expit(np.subtract.outer(*[list(FOUR.values())] * 2))
    boards = [lsm.fit(preferences(FOUR, seed=seed)).systems.loc[list(FOUR)] for seed in range(150)]
    truth = (wins.sum(axis=1) - 0.5) / 3
    assert 0.84 <= np.mean([(board["low"] <= truth) & (truth <= board["high"]) for board in boards]) <= 0.98
