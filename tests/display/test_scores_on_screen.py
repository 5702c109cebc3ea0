"""Scores on the dashboard and in the report, against counts made with pandas. They are simulated."""

import re

import pandas as pd
import pytest
from simulated import support_desk
from windows import Window, served

import llm_judge_lsm as lsm

DESK = support_desk()
SCORES = DESK[["item", "output", "score"]].assign(reason="It seems " + DESK["score"].astype(str))
GOLD = DESK[["item", "gold", "comment"]].dropna(subset="gold")


@pytest.fixture(scope="module")
def fitted():
    return lsm.fit(SCORES, gold=GOLD)


@pytest.fixture(scope="module")
def dashboard():
    return lsm.dashboard(SCORES, gold=GOLD)


def counted_at(cut):
    passes = DESK["score"] >= cut
    false_passes, false_fails = (passes & (DESK["gold"] == "fail")).sum(), (~passes & (DESK["gold"] == "pass")).sum()
    return f"of 120 labelled items: {false_passes} false passes and {false_fails} false fails"


def test_gold_in_its_own_table_makes_them_scores_as_it_does_in_fit(dashboard, fitted):
    board = Window(dashboard)
    assert board.state["tab"] == "Scores" and str(fitted.prevalence) in board.text("summary")
    ratings = SCORES.assign(score=(1 + 4 * SCORES["score"]).round())
    assert lsm.compare(ratings, gold=GOLD).result.scale == "score"


def test_a_judge_is_not_called_weak_for_a_threshold_that_nobody_chose():
    generous = SCORES.assign(score=0.45 + 0.55 * SCORES["score"])
    assert "Get a better judge" not in str(lsm.fit(generous, gold=GOLD))


def test_the_brief_names_the_threshold_once_and_the_errors_there(fitted, tmp_path):
    brief = lsm.report(fitted, out=tmp_path / "brief.html", brief=True).read_text()
    assert brief.count("pass is a score of") == 1 and "wrongly passes" in brief


def test_every_tab_is_at_the_best_threshold(dashboard, fitted):
    best, board = fitted.thresholds().iloc[0], Window(dashboard)
    cut = best["threshold"]
    assert cut != 0.5 and f"raw verdicts say {(DESK['score'] >= cut).mean():.1%}" in board.text("summary")
    for tab in board.tabs:
        assert set(re.findall(r"([\d.]+) or more", board.set(tab=tab).text())) == {f"{cut:g}"}
    assert counted_at(cut) in board.set(tab="Mistakes").text()
    assert board.set(tab="Judges").text().count(f"{best['fpr']:.1%} ({best['fpr_low']:.1%} to") == 2


def test_a_threshold_that_is_set_by_hand_moves_all_the_figures(dashboard):
    board = Window(dashboard).set(threshold="set by hand", cut="0.6", tab="Mistakes")
    assert counted_at(0.6) in board.text() and "Passing 0.6 or more, it wrongly passes" in board.text("summary")
    table = board.exported()
    assert ((table["judge score"] >= 0.6) == (table["judge said"] == "pass")).all()
    assert set(table["judge threshold"]) == {0.6} and (table["judge said"] != table["gold"]).all()
    assert (table["judge reason"] == "It seems " + table["judge score"].astype(str)).all()
    assert {"threshold": 0.6} in board.set(tab="Scores").charts[1]
    assert "wrongly fails 100.0%" in board.set(cut="7").text() and "wrongly passes 100.0%" in board.set(cut="-1").text()


def test_a_cost_at_which_nothing_should_pass_is_said_in_words(dashboard):
    board = Window(dashboard).set(threshold="the best, by cost", cost="5000")
    assert "No score passes." in board.text("summary") and counted_at(2) in board.text()
    assert not any(re.search(r"\binf\b", board.set(tab=tab).text()) for tab in board.tabs)


def test_the_report_is_at_the_same_threshold(fitted, tmp_path):
    page = lsm.report(fitted, out=tmp_path / "report.html").read_text()
    assert counted_at(fitted.thresholds().iloc[0]["threshold"]) in page and "0.5 or more" not in page
    assert "0.5 or more" not in fitted._repr_html_()


def test_each_criterion_has_its_own_threshold_in_the_table_and_in_its_control():
    scores = pd.concat([SCORES.assign(criterion="a"), SCORES.assign(criterion="b", score=10 * SCORES["score"])])
    board = Window(lsm.dashboard(scores, gold=pd.concat([GOLD.assign(criterion=name) for name in "ab"])))
    best_a, best_b = map(float, re.findall(r"a score of ([\d.]+) or more", board.text()))
    assert best_b == pytest.approx(10 * best_a)
    assert counted_at(0.6) in board.set(criterion="a", **{"threshold a": "set by hand", "cut a": "0.6"}).text()
    assert counted_at(best_a) in board.set(criterion="b").text()


def test_a_stated_threshold_is_kept_whichever_way_the_scores_run():
    turned = SCORES.assign(score=(1 - SCORES["score"]).round(2))
    board = Window(lsm.dashboard(turned, gold=GOLD, scale="score", threshold=0.4, lower_is_better=True))
    assert "Passing 0.4 or less, the judge is wrong" in board.text() and counted_at(0.6) in board.text()
    worst = board.set(tab="Items", order="Highest scores first").exported()["judge score"]
    assert worst.tolist() == sorted(turned["score"], reverse=True)


def test_without_labels_the_lowest_score_is_first_and_the_cut_is_stated():
    board = Window(lsm.dashboard(SCORES, threshold=0.7))
    assert "a score of 0.7 or more" in board.text("summary")
    assert board.exported()["judge score"].tolist() == sorted(DESK["score"])
    assert f"{DESK['score'].min():g}: fail" in board.text("view")
    assert set(lsm.read(SCORES, threshold=0.7).columns) == {"item", "output", "reason", "verdict", "judge"}


@pytest.mark.slow
def test_typing_a_threshold_in_a_browser(page, tmp_path):
    from playwright.sync_api import expect

    SCORES.to_csv(tmp_path / "scores.csv", index=False)
    GOLD.to_csv(tmp_path / "gold.csv", index=False)
    with served("view", tmp_path / "scores.csv", "--gold", tmp_path / "gold.csv") as run:
        page.goto(run.address)
        page.get_by_label("Threshold", exact=True).select_option(label="set by hand")
        box = page.get_by_label("A pass is at least")
        box.clear()
        box.press_sequentially("0.65", delay=150)
        expect(page.locator(".answer")).to_contain_text(counted_at(0.65))
        expect(box).to_be_focused()
        page.get_by_role("tab", name="Mistakes").click()
        expect(page.locator(".comment").first).to_contain_text("is misquoted")
        with page.expect_download() as download:
            page.get_by_role("button", name="Export CSV").click()
        assert set(pd.read_csv(download.value.path())["judge threshold"]) == {0.65}
        page.goto("about:blank")
    assert page.faults == []
