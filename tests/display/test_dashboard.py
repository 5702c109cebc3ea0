"""The dashboard, without a browser."""

import re
from datetime import date

import numpy as np
import pandas as pd
import pytest
from simulated import MARKUP, one_verdict, preferences, probabilities, several_criteria, several_systems, with_people
from windows import Window, charts_in

import llm_judge_lsm as lsm


def opened(*runs, **options):
    return Window(lsm.dashboard(*runs, **options))


def test_the_summary_has_the_best_judges_own_errors_and_the_next_step(result):
    summary, best = opened(result).text("summary"), result.judges.loc["m / careful"]
    for part in (str(result.prevalence), 'use: "m / careful"', f"{best.fpr:.1%}", f"{best.fnr:.1%}", "Next: "):
        assert part in summary
    assert f"{result.judges['fpr'].mean():.1%}" not in summary


def test_without_gold_it_says_so_first(verdicts):
    board = opened(verdicts, gold=False).set(tab="Checks")
    assert board.text("summary").startswith("No gold.") and board.text("view").startswith("No gold")
    assert "No check raised" not in board.text() and board.charts == []
    assert re.search(r"<details><summary>Notes for a statistician.*rest on how often", board.html, re.S)
    assert len(opened(verdicts, gold=False, method="base").set(tab="Checks").charts) == 1


def test_the_controls_change_the_answer_and_the_table():
    table = lsm.simulate(fpr=[0.02, 0.15, 0.3], fnr=[0.02, 0.15, 0.3], labelled=200)
    prompt = table.pop("judge").map({"judge-1": "careful", "judge-2": "plain", "judge-3": "hasty"})
    board = opened(table.assign(prompt=prompt))
    assert '"careful" is the best prompt' in board.set(by="prompt").text()
    assert 'Against "plain": 1 clearly better, 1 clearly worse' in board.set(baseline="plain").text()
    assert "only one prompt" in board.set(filter="hasty").text()
    assert re.findall(r"<tr><td>(\w+)", board.parts["view"]) == ["hasty", "hasty"]
    assert "No judge passes" in board.set(filter="nobody").text()
    assert "cost-weighted" in board.set(filter="", measure="cost-weighted error", ratio="-3").text("view")


def test_items_are_searched_paged_and_exported(rich, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    board = opened(rich).set(tab="Items", page="2")
    assert (len(board.cards), "300 items, page 2 of 30" in board.text()) == (10, True)
    assert board.set(search='17<img src=x onerror="alert(1').cards == board.cards and len(board.cards) == 3
    assert board.set(search="BECAUSE 17;").cards == ["item-17"]
    assert "items-1.csv" in board.set("export").notice
    assert pd.read_csv("items-1.csv")["output"].tolist() == [f"'=answer item-17{MARKUP}"]


def test_runs_on_the_same_outputs_show_one_truth(verdicts):
    runs = {name: lsm.fit(verdicts[verdicts["prompt"] == name]) for name in ("careful", "hasty")}
    board, joint = opened(runs).set(tab="Outcome"), lsm.compare(runs).result.prevalence
    figures = {(row["name"], row["kind"]): row["figure"] for row in board.charts[0] if row.get("figure")}
    assert [value for (_, kind), value in figures.items() if kind == "true"] == [pytest.approx(joint.value)]
    assert figures["hasty", "raw verdicts"] == pytest.approx(runs["hasty"].raw.value)
    assert str(joint) in board.text("summary") and 'name="run"' not in board.html
    said = np.sign(verdicts.pivot_table("verdict", "item", "prompt").astype(float) - 0.5)
    differing = (said["careful"] != said["hasty"]).sum()
    assert f"{differing} items, page 1" in board.set(tab="Items", order="careful and hasty disagree").text()


def test_many_judges_show_their_split():
    table = lsm.simulate(items=60, judges=45, repeats=1, fpr=0.4, fnr=0.4, labelled=30)
    board = opened(table.assign(reason=table["verdict"].map({0: "against", 1: "in favour"}))).set(tab="Items")
    yes, card = (
        table.groupby("item")["verdict"].sum().astype(int)[board.cards[0]],
        board.parts["view"].split('class="card"')[1],
    )
    assert f"{yes} judges: 1" in card and f"{45 - yes} judges: 0" in card
    assert (card.count(">against<"), card.count(">in favour<")) == (3, 3)


def test_systems_open_on_their_leaderboard():
    result = lsm.fit(several_systems({"old": 0.5, "new": 0.8}))
    board = opened(result)
    figures = {(row["name"], row["kind"]): row["figure"] for row in board.charts[0] if "kind" in row}
    assert board.tabs[0] == board.state["tab"] == "Leaderboard"
    assert [figures["new", "true"], figures["new", "raw verdicts"]] == result.systems.loc[
        "new", ["value", "raw"]
    ].tolist()


def test_a_favoured_system_is_named_beside_the_leaderboard():
    board = opened(several_systems({"plain": 0.7, "smooth": 0.5}, labelled=300, fpr=[0.05, 0.8]))
    assert re.search(r'class="warning">The verdicts favour.*?smooth&#34; \+', board.parts["view"])
    assert "No check raised a warning." not in board.set(tab="Checks").text()
    assert board.text().count("The verdicts favour") == 1


def test_pairs_show_wins_ties_and_losses_in_each_order():
    table = preferences({"new": 0.5, "old": 0})
    outcomes, bias = opened(table).charts
    shares = {(row["name"], row["kind"]): row["share"] for row in outcomes}
    counted = table.groupby("order")["verdict"].value_counts(normalize=True)
    assert shares["when shown second", "losses"] == pytest.approx(counted["ba", "b"])
    assert shares["when shown first", "ties"] == pytest.approx(counted["ab", "tie"])
    assert max(row["value"] for row in bias) == pytest.approx(lsm.fit(table).judges["position_bias"].iloc[0])


def test_scores_show_their_calibration_and_threshold():
    table, truth = probabilities(items=2000, labelled=400)
    board = opened(result := lsm.fit(table, scale="score")).set(threshold="the best, by cost", cost="3")
    calibration, errors = (pd.DataFrame(rows) for rows in board.charts)
    bands = calibration.dropna(subset="value")
    true = pd.Series(truth).groupby(pd.qcut(table["verdict"], 10), observed=True).mean()
    assert bands["value"].to_numpy() == pytest.approx(true.to_numpy(), abs=0.12) and bands["labels"].sum() == 400
    best = result.thresholds(3).iloc[0]
    there = errors[errors["threshold"] == best["threshold"]].set_index("kind")["rate"]
    assert [there["false passes"], there["false fails"]] == pytest.approx([best["fpr"], best["fnr"]], abs=0.01)


def test_people_stand_beside_the_judge():
    log, labels = with_people()
    result = lsm.fit(log, gold=labels)
    errors = {row["name"]: row["value"] for row in opened(result).set(tab="People").charts[0]}
    assert errors == pytest.approx({**result.raters["error"], "the judge": result.judges["error"].iloc[0]})


def test_several_criteria_open_on_their_table():
    board = opened(several_criteria(safety=0.5, tone=0.9)[0])
    assert (board.tabs, board.text("summary").count("uncorrected")) == ([], 2)
    assert 'about "tone"' in board.set(criterion="tone").text() and "lsm.label(overview['tone']" in board.text()


KINDS = ["one judge", "ordinal", "nominal", "systems", "unrelated", "calibrated", "baseline", "raw systems", "pairs"]


@pytest.mark.parametrize("kind", KINDS)
def test_every_view_of_every_kind_of_run(kind, verdicts, ratings, result, tmp_path):
    runs = {
        "one judge": lambda: [lsm.simulate(judges=1, repeats=1, labelled=30)],
        "ordinal": lambda: [lsm.fit(ratings, scale="ordinal", treatment="arm")],
        "nominal": lambda: [lsm.fit(ratings, scale="nominal", covariates="arm")],
        "systems": lambda: [verdicts.assign(output="a"), verdicts.assign(output="b")],
        "unrelated": lambda: [result, lsm.fit(ratings, scale="ordinal")],
        "calibrated": lambda: [result.apply(verdicts)],
        "baseline": lambda: [lsm.fit(verdicts, "gold_alone")],
        "raw systems": lambda: [several_systems({"old": 0.5, "new": 0.8}, labelled=0)],
        "pairs": lambda: [preferences({"x": 0.5, "y": 0, "z": 1}, labelled=0)],
    }[kind]()
    board, charts = opened(*runs).caught_up(), 0
    for tab in board.tabs:
        view = board.set(tab=tab).parts["view"]
        assert board.notice == "" and view.count('class="block') > 1
        assert not re.search(r"\bnan\b", board.text(), re.IGNORECASE)
        charts += len(board.charts)
    assert len(charts_in(lsm.report(*runs, out=tmp_path / "report.html").read_text())) >= charts >= 1


def test_only_summaries_reach_the_browser():
    board = opened(lsm.simulate(items=100_000, judges=2, repeats=2, labelled=50))
    assert max(len(board.set(tab=tab, against="the other judges").html) for tab in board.tabs) < 50_000


def test_an_uncorrected_run_shows_its_raw_rate_and_its_failures_first(tmp_path):
    result = lsm.fit(one_verdict()[0])
    board = opened(result)
    assert f"uncorrected {result.raw}" in board.text() and 'lsm.label(result, "gold.csv")' in board.text()
    assert board.html.count("<b>fail</b>") == 10
    pages = [result._repr_html_(), lsm.report(result, out=tmp_path / "report.html").read_text().partition("<script")[0]]
    pages += [board.set(tab=tab).html for tab in board.tabs]
    assert not re.search(r"\bnan\b|false positive|truly positive", " ".join(pages), re.IGNORECASE)


def test_the_report_names_its_files_date_and_version_above_its_summary(cli, verdicts, tmp_path):
    verdicts.drop(columns="gold").to_csv(log := tmp_path / "run.csv", index=False)
    pd.DataFrame({"item": [f"item-{n}" for n in range(1, 41)], "gold": [0, 1] * 20}).to_csv("labels.csv", index=False)
    assert cli("report", log, "--gold", "labels.csv")[0] == 0
    page = (tmp_path / "report.html").read_text().partition("<script")[0]
    assert f"Of run.csv, labels.csv. Made on {date.today()} with llm-judge-lsm {lsm.__version__}." in page
    assert re.findall("<h2>(.*?)</h2>", page)[:3] == ["Summary", "Judges", "Mistakes"]
    assert "--gold-design by-label" in page and "gold_design=" not in page
