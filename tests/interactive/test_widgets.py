"""The widgets, without a browser."""

import html
import json
import re

import ipywidgets
import pandas as pd
import pytest
from simulated import MARKUP, one_verdict

import llm_judge_lsm as lsm


def widgets_in(widget):
    yield widget
    for child in getattr(widget, "children", ()):
        yield from widgets_in(child)


def control(widget, description):
    return next(own for own in widgets_in(widget) if getattr(own, "description", "").startswith(description))


def on_view(widget):
    return html.unescape(" ".join(getattr(own, "html", "") for own in widgets_in(widget)))


def open_tab(board, title):
    tabs = next(own for own in widgets_in(board) if isinstance(own, ipywidgets.Tab))
    tabs.selected_index = tabs.titles.index(title)


def test_the_controls_change_the_answer():
    table = lsm.simulate(fpr=[0.02, 0.15, 0.3], fnr=[0.02, 0.15, 0.3], labelled=200)
    prompt = table.pop("judge").map({"judge-1": "careful", "judge-2": "plain", "judge-3": "hasty"})
    board = lsm.dashboard(table.assign(prompt=prompt))
    assert '"careful" is the best prompt' in on_view(board)
    control(board, "Baseline").value = "plain"
    assert 'Against "plain": 1 clearly better, 1 clearly worse' in on_view(board)
    control(board, "Filter").value = "hasty"
    assert "only one prompt" in on_view(board)
    control(board, "Filter").value = "nobody"
    assert "No judge passes" in on_view(board)


def test_items_are_searched_paged_and_exported(rich, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    open_tab(board := lsm.dashboard(rich), "Items")
    control(board, "Next").click()
    assert (on_view(board).count('class="card"'), "300 items, page 2 of 30" in on_view(board)) == (10, True)
    control(board, "Search").value = "BECAUSE 17;"
    assert "1 item, page 1 of 1" in on_view(board)
    control(board, "Export").click()
    assert pd.read_csv("items-1.csv")["output"].tolist() == [f"'=answer item-17{MARKUP}"]


def test_runs_side_by_side_and_where_they_disagree(verdicts):
    runs = {name: lsm.fit(verdicts[verdicts["prompt"] == name]) for name in ("careful", "hasty")}
    open_tab(board := lsm.dashboard(runs), "Items")
    control(board, "Show").value = "careful and hasty disagree"
    differing = (runs["careful"].labels["label"] != runs["hasty"].labels["label"]).sum()
    assert f"{differing} items, page 1" in on_view(board)


@pytest.mark.parametrize("kind", ["one judge", "ordinal", "nominal", "systems", "unrelated", "calibrated", "baseline"])
def test_every_view_of_every_kind_of_run(kind, verdicts, ratings, result, tmp_path):
    runs = {
        "one judge": lambda: [lsm.simulate(judges=1, repeats=1, labelled=30)],
        "ordinal": lambda: [lsm.fit(ratings, scale="ordinal", treatment="arm")],
        "nominal": lambda: [lsm.fit(ratings, scale="nominal", covariates="arm")],
        "systems": lambda: [verdicts.assign(output="a"), verdicts.assign(output="b")],
        "unrelated": lambda: [result, lsm.fit(ratings, scale="ordinal")],
        "calibrated": lambda: [result.apply(verdicts)],
        "baseline": lambda: [lsm.fit(verdicts, "gold_alone")],
    }[kind]()
    board = lsm.dashboard(*runs)
    for title in ("Compare", "Outcome", "Checks", "Items"):
        open_tab(board, title)
        assert (
            'class="card"' if title == "Items" else 'class="answer"' if title != "Outcome" else "data-spec"
        ) in on_view(board)
    page = lsm.report(*runs, out=tmp_path / "report.html").read_text()
    assert len([json.loads(spec) for spec in re.findall(r"data-spec='(.*?)'", page)]) >= 3


def test_only_summaries_reach_the_browser():
    board = lsm.dashboard(lsm.simulate(items=100_000, judges=2, repeats=2, labelled=50))
    for title in ("Compare", "Outcome", "Items", "Checks"):
        open_tab(board, title)
        assert len(on_view(board)) < 50_000


def test_labelling_saves_at_once_resumes_and_refits(verdicts, tmp_path):
    path, unlabelled = tmp_path / "gold.csv", lsm.fit(verdicts, gold=False)
    order, widget = unlabelled.sample(4)["item"].tolist(), lsm.label(unlabelled, path)
    assert f"<b>{order[0]}</b>" in on_view(widget) and "vote" not in on_view(widget)
    for key in ("Yes", "Skip", "No", "Undo"):
        control(widget, key).click()
    assert pd.read_csv(path).set_index("item")["gold"].dropna().to_dict() == {order[0]: 1}
    control(widget := lsm.label(unlabelled, path), "No").click()
    assert f"<b>{order[3]}</b>" in on_view(widget)
    assert widget.result.labels["gold"].dropna().to_dict() == {order[0]: 1, order[2]: 0}
    assert widget.result.prevalence == lsm.fit(verdicts.drop(columns="gold"), gold=path).prevalence


def test_labelling_keeps_a_sheets_other_columns_and_needs_no_fit_to_start(tmp_path):
    (path := tmp_path / "gold.csv").write_text("item;gold;remark\nitem-1;;=ask again\n")
    table = lsm.simulate(judges=1, repeats=1)
    control(widget := lsm.label(table.assign(verdict=table["verdict"] * 4 + 1), path, threshold=3), "3 or more").click()
    assert pd.read_csv(path)["remark"][0] == "'=ask again"
    assert widget.result.labels["gold"].sum() == 1


def test_labelling_draws_by_verdict_where_one_is_rare(tmp_path):
    log, truth = one_verdict(prevalence=0.95)
    widget, sheet = lsm.label(log, path := tmp_path / "gold.csv"), lsm.fit(log).sample(6, design="by-verdict")
    for item in sheet["item"]:
        control(widget, "Yes" if truth[item] == "pass" else "No").click()
    assert (
        pd.read_csv(path)[["item", "gold_source"]].to_numpy().tolist()
        == sheet[["item", "gold_source"]].to_numpy().tolist()
    )
    assert widget.result.prevalence == lsm.fit(log, gold=path).prevalence


def test_an_uncorrected_run_shows_its_raw_rate_and_its_failures_first(tmp_path):
    result = lsm.fit(one_verdict()[0])
    board = lsm.dashboard(result)
    assert f"{result.raw}, uncorrected" in on_view(board) and "result.sample(30, design=" in on_view(board)
    open_tab(board, "Items")
    assert on_view(board).count("<b>0/1</b>") == 10
    pages = [result._repr_html_(), lsm.report(result, out=tmp_path / "report.html").read_text().partition("<script")[0]]
    for title in ("Compare", "Outcome", "Checks"):
        open_tab(board, title)
        pages.append(on_view(board))
    assert not re.search(r"\bnan\b|false positive|truly positive", " ".join(pages), re.IGNORECASE)
