"""What shows only in Chromium: the labeller on a phone and in JupyterLab, and the browser's history."""

import re
import time
from pathlib import Path

import pandas as pd
import pytest
from simulated import filled_in, several_criteria
from windows import served

import llm_judge_lsm as lsm

expect = pytest.importorskip("playwright.sync_api").expect
nbformat = pytest.importorskip("nbformat")
pytestmark = pytest.mark.slow

TUTORIAL = Path(__file__).parents[2] / "examples" / "tutorial.ipynb"
LONG = (
    "Does the reply follow the refund policy, name the day of delivery, and promise nothing that the policy forbids, "
    "however hard the customer presses?"
)


def answer(page, key):
    time.sleep(0.3)  # a quicker answer is taken for a double press
    page.keyboard.press(key)


def test_a_long_question_a_wider_scale_and_a_hidden_column_on_a_phone(page, cli):
    log = pd.DataFrame({"item": range(40), "verdict": [2, 3, 4, 4] * 10, "criterion": LONG, "judge_notes": "Too curt."})
    log.assign(output=["A line.\n\n" * 60 + f"It is {n}." for n in range(40)]).to_csv("log.csv", index=False)
    page.set_viewport_size({"width": 340, "height": 600})
    with served("label", "log.csv", "--scale", "ordinal") as run:
        page.goto(run.address)
        question, ratings = page.locator(".question"), page.locator(".buttons .primary")
        expect(question).to_contain_text(LONG)
        assert question.evaluate("node => node.scrollHeight <= node.clientHeight")
        expect(ratings).to_have_text(list("12345"))
        page.get_by_label("Highest rating").fill("7")
        page.keyboard.press("Enter")
        expect(ratings).to_have_text(list("1234567"))
        expect(page.get_by_text("Too curt.")).to_have_count(0)
        page.get_by_role("button", name="judge_notes").click()
        expect(page.get_by_text("Too curt.")).to_be_visible()
        expect(ratings.last).to_be_in_viewport()
        answer(page, "7")
        expect(page.locator(".count")).to_have_text("1 of 30")
        expect(question).to_be_in_viewport(ratio=1)
        assert (page.evaluate("document.documentElement.scrollWidth") <= 340, page.faults) == (True, [])
    assert pd.read_csv("gold.csv")["gold"].tolist() == [7]


def test_back_forward_and_reload_keep_to_the_dashboards_tabs(page, cli):
    log, truth = several_criteria(safety=0.5, tone=0.9)
    log.to_csv("log.csv", index=False)
    filled_in(lsm.overview(log).sample(), truth).to_csv("gold.csv", index=False)
    chosen, search = page.get_by_role("tab", selected=True), page.get_by_label("Search")
    with served("view", "log.csv", "--gold", "gold.csv") as run:
        page.goto(run.address)
        page.get_by_label("Criterion").select_option("tone")
        first = chosen.inner_text()
        page.get_by_role("tab", name="Items").click()
        search.press_sequentially("item-17")
        expect(page.locator(".card")).to_have_count(10)
        expect(page.locator(".lsm-screen")).to_have_attribute("aria-busy", "false")
        page.get_by_role("tab", name="Checks").click()
        expect(chosen).to_have_text("Checks")
        for step, tab in (("go_back", "Items"), ("go_back", first), ("go_forward", "Items"), ("reload", "Items")):
            getattr(page, step)()
            expect(chosen).to_have_text(tab)
        expect(search).to_have_value("item-17")
        page.go_forward()
        expect(chosen).to_have_text("Checks")
        page.evaluate("history.go(-3)")
        expect(page.get_by_label("Criterion")).to_have_value("All 2 criteria")
        expect(page.get_by_role("tab")).to_have_count(0)
        assert page.faults == []


def test_the_tutorial_jupyters_own_keys_and_a_restart(page, lab, tmp_path):
    notebook = nbformat.read(TUTORIAL, 4)
    rate_cell = next(place for place, cell in enumerate(notebook.cells) if cell.source.startswith("yours"))
    notebook.cells = notebook.cells[: rate_cell + 1]
    nbformat.write(notebook, path := tmp_path / "n.ipynb")
    page.goto(lab % "n.ipynb")
    panel = "window.jupyterapp?.shell.currentWidget"
    idle = f"{panel}?.sessionContext?.session?.kernel?.status == 'idle'"
    page.wait_for_function(idle, timeout=90_000)
    page.evaluate("jupyterapp.commands.execute('notebook:run-all-cells').then(() => {})")
    labeller, last_cell = page.locator(".lsm-screen"), page.locator(".jp-CodeCell").last
    cells = page.locator(".jp-Cell").count()

    def rate():
        return re.search(r"[\d.]+%", last_cell.locator(".figure").first.text_content())[0]

    def run_the_last_cell():
        page.evaluate(f"({panel}).content.activeCellIndex = {rate_cell}")
        page.evaluate("jupyterapp.commands.execute('notebook:run-cell').then(() => {})")
        return rate()

    by_the_truth = rate()
    labeller.locator(".question").click()
    for done in range(1, 5):
        answer(page, "y")
        expect(labeller.locator(".count")).to_have_text(f"{done} of 30")
    page.keyboard.type("dd")  # Jupyter's for deleting a cell
    by_the_user = {run_the_last_cell() for _ in range(3)}
    assert len(by_the_user) == 1 and by_the_user != {by_the_truth} and page.locator(".jp-Cell").count() == cells

    for place in (labeller.locator(".question"), labeller.get_by_label("Comment")):
        page.evaluate(f"({panel}).model.dirty = true")
        place.click()
        page.keyboard.press("Control+s")
        page.wait_for_function(f"!{panel}.model.dirty")
    assert nbformat.read(path, 4).cells[-1].outputs

    old = labeller.element_handle()
    labeller.locator(".question").click()
    page.keyboard.press("Shift+Enter")
    page.wait_for_function("old => !old.isConnected", arg=old)
    expect(labeller).to_contain_text("With 4 labels")

    page.evaluate(f"{panel}.sessionContext.restartKernel()")
    page.wait_for_function(idle)
    page.set_viewport_size({"width": 1100, "height": 500})
    labeller.locator(".question").click()
    answer(page, "y")
    expect(labeller.get_by_role("status")).to_have_text("Not saved. Run this cell again.")
    expect(labeller.get_by_role("status")).to_be_in_viewport()
    expect(labeller).to_have_attribute("aria-busy", "false")
    assert len(pd.read_csv(tmp_path / "tutorial-gold.csv")) == 4
