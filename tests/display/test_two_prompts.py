"""An old prompt and a worse new one on the dashboard, against counts made with pandas. They are simulated."""

import html
import json
import re
from pathlib import Path

import pandas as pd
import pytest
from simulated import MARKUP, NEW_PROMPT, OLD_PROMPT, support_desk
from windows import Window, served

import llm_judge_lsm as lsm
from llm_judge_lsm.analysis.prompts import ADDED, REMOVED, difference
from llm_judge_lsm.api.result import fit_of

DESK = support_desk()
GOLD = DESK[["item", "gold", "comment"]].dropna(subset="gold")
RUNS = {
    name: DESK[["item", "output", "topic", "customer", "difficulty"]].assign(
        verdict=DESK[name], prompt=prompt, reason=f"{name} on " + DESK["item"]
    )
    for name, prompt in {"old": OLD_PROMPT, "new": NEW_PROMPT}.items()
}
LABELLED = DESK.dropna(subset="gold")
FIXED, BROKE = len(LABELLED.query("old != gold == new")), len(LABELLED.query("old == gold != new"))
DIFFERING = DESK.query("old != new").set_index("item")


@pytest.fixture(scope="module")
def dashboard():
    return lsm.dashboard(RUNS, gold=GOLD)


@pytest.fixture(scope="module")
def one_table():
    return lsm.fit(pd.concat(RUNS.values()), gold=GOLD)


def test_changes_run_from_old_to_new_though_the_old_is_better(dashboard):
    board = Window(dashboard)
    assert FIXED < BROKE and f'Beside "old", it fixed {FIXED} and broke {BROKE}.' in board.text()
    assert "Beside" not in board.set(judge="old").text("view")
    assert f'Beside "new", it fixed {BROKE} and broke {FIXED}.' in board.set(**{"rival of 0": "new"}).text()
    assert f"fixed {FIXED} and broke {BROKE}." in board.set(judge="new").text()


def test_in_one_table_and_in_the_report_the_order_is_that_of_the_rows(one_table, tmp_path):
    named = pd.concat([run.assign(prompt=name) for name, run in RUNS.items()])
    assert f'Beside "old", it fixed {FIXED} and broke {BROKE}.' in Window(lsm.dashboard(named, gold=GOLD)).text()
    page = html.unescape(lsm.report(one_table, out=tmp_path / "report.html").read_text())
    assert f'Beside "prompt 1", it fixed {FIXED} and broke {BROKE}.' in page and "<ins>polite</ins>" in page


def test_a_log_that_declares_its_judges_gives_their_order_whichever_answered_first(tmp_path):
    stored = Path(__file__).parents[1] / "fixtures/stored/log-v1.jsonl"
    header, *lines = (line for line in stored.read_text().splitlines() if "by hand" not in line)
    judges = [line for line in lines if json.loads(line)["kind"] == "judge"]
    others = sorted((line for line in lines if line not in judges), key=lambda line: "t=1" in line)
    (log := tmp_path / "log.jsonl").write_text("\n".join([header, *judges[::-1], *others]) + "\n")
    assert 'From "t=1" to "t=0.3"' in Window(lsm.dashboard(log)).set(tab="Mistakes").text()


def test_long_prompts_get_short_names_and_a_tab_with_their_difference(dashboard, one_table):
    board = Window(dashboard)
    assert not any("... #" in board.set(tab=tab).html for tab in board.tabs if tab != "Prompts")
    view = board.set(tab="Prompts").parts["view"]
    assert "<del>correct</del><ins>polite</ins>" in view and MARKUP not in view
    assert OLD_PROMPT in view and NEW_PROMPT in html.unescape(view)
    assert all(name in board.text() for name in one_table.judges.index)


@pytest.mark.parametrize("after", ["", "a b\nc", "a x\nc\nd ", "word " * 5000], ids=len)
def test_a_difference_holds_both_texts(after):
    passages = difference("a b\nc", after)
    assert "".join(text for text, fate in passages if fate != ADDED) == "a b\nc"
    assert "".join(text for text, fate in passages if fate != REMOVED) == after


def test_runs_disagree_wherever_their_files_do_and_the_export_says_how(dashboard):
    board = Window(dashboard).set(tab="Items", order="old and new disagree")
    assert f"disagree: {len(DIFFERING)} items" in board.text()
    table = board.exported().loc[DIFFERING.index]
    for ours, theirs in {"old said": "old", "new said": "new", "gold": "gold", "difficulty": "difficulty"}.items():
        assert table[ours].fillna("").tolist() == DIFFERING[theirs].fillna("").tolist()
    assert (table["new reason"] == "new on " + table.index).all()


def test_two_systems_disagree_once_on_a_case_and_show_both_outputs():
    runs = {name: run.drop(columns="prompt").assign(output=run["output"] + name) for name, run in RUNS.items()}
    table = Window(lsm.dashboard(runs)).set(tab="Items", order="old and new disagree").exported()
    assert sorted(table["case"]) == sorted(DIFFERING.index)
    assert (table["output of old"].str.removesuffix("old") == table["output"].str.removesuffix("new")).all()
    assert table["old said"].tolist() == DIFFERING["old"][table["case"]].tolist()


def test_without_labels_each_has_its_own_rate():
    board = Window(lsm.dashboard(RUNS))
    rates = (DESK[["old", "new"]] == "pass").mean()
    for name, rate in rates.items():
        assert f'"{name}": pass rate, uncorrected {rate:.1%}' in board.text("summary")
        assert f"{name} {rate:.1%} 240" in board.set(tab="Judges").text()
    drawn = {row["name"]: row["figure"] for row in board.set(tab="Outcome").charts[0] if "figure" in row}
    assert drawn == pytest.approx(rates.to_dict()) and f"{rates.mean():.1%}" not in board.text()


@pytest.mark.parametrize("column", ["topic", "customer", "difficulty"])
def test_every_column_slices_under_its_own_name(dashboard, column):
    board = Window(dashboard).set(slicing=column)
    assert board.state["slicing"] == column and "(unused)" not in board.html
    assert board.html.count('data-set=\'{"slice"') == DESK[column].nunique()
    name = max(LABELLED.query("new != gold")[column], key=len)
    wrong = LABELLED[(LABELLED[column] == name) & (LABELLED["new"] != LABELLED["gold"])]
    assert set(board.set(slice=name).exported().index) == set(wrong["item"])


def test_a_labellers_comment_is_on_the_card_in_the_search_and_in_the_export(dashboard):
    item, comment = GOLD.dropna().iloc[-1][["item", "comment"]]
    board = Window(dashboard).set(tab="Items", search=comment)
    assert board.cards == [item] and f"labeller's comment {comment}" in board.text()
    assert board.exported()["labeller's comment"].tolist() == [comment]


def test_comments_name_their_raters_and_outlast_further_gold():
    labels = {"item": "t0", "gold": "pass", "rater": ["ann", "bo", "cy"], "Notes": ["Fine", None, "Terse"]}
    table = lsm.read(RUNS["old"], gold=pd.DataFrame(labels))
    board = Window(lsm.dashboard(table, gold={"t1": "pass"})).set(tab="Items", search="terse")
    assert board.exported()["labeller's comment"].to_dict() == {"t0": "ann: Fine\ncy: Terse"}


def test_comments_are_on_no_sheet_and_in_no_result_without_text(one_table, tmp_path):
    one_table.save(tmp_path / "bare.lsm", text=False)
    assert "misquoted" in fit_of(one_table).tally.items.to_csv()
    assert "misquoted" not in fit_of(lsm.load(tmp_path / "bare.lsm")).tally.items.to_csv()
    assert not any("comment" in name for name in one_table.sample())


@pytest.mark.slow
def test_a_long_slice_and_the_prompts_fit_a_phone(page, tmp_path):
    from playwright.sync_api import expect

    for name, table in {**RUNS, "gold": GOLD}.items():
        table.to_csv(tmp_path / f"{name}.csv", index=False)
    page.set_viewport_size({"width": 390, "height": 1700})
    with served("view", tmp_path / "old.csv", tmp_path / "new.csv", "--gold", tmp_path / "gold.csv") as run:
        page.goto(run.address)
        slices = page.locator(".scroll", has_text=re.compile("Returns of gifts"))
        assert slices.evaluate("box => box.scrollWidth <= box.clientWidth")
        page.get_by_role("tab", name="Prompts").click()
        expect(page.locator("ins").last).to_contain_text(MARKUP)
        assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")
        page.goto("about:blank")
    assert page.faults == []
