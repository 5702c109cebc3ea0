"""The two commands, a real JupyterLab and the report, in Chromium. Set SCREENSHOTS to a folder to keep pictures."""

import os
import time
from pathlib import Path

import pandas as pd
import pytest
from simulated import filled_in, several_criteria
from windows import served

import llm_judge_lsm as lsm

playwright = pytest.importorskip("playwright.sync_api")
nbformat = pytest.importorskip("nbformat")
expect = playwright.expect

MARKUP = '<img src=x onerror="alert(1)"></script><b>bold</b> $x$'


def keep(target, name, **options):
    if folder := os.environ.get("SCREENSHOTS"):
        time.sleep(1.5)
        target.screenshot(path=Path(folder, f"{name}.png"), **options)


@pytest.mark.slow
def test_the_widgets_in_jupyterlab(page, lab, tmp_path):
    cells = [
        "import llm_judge_lsm as lsm\nresult = lsm.fit(lsm.demo_verdicts().drop(columns='truth'))",
        "lsm.dashboard(result)",
        "lsm.label(result, 'gold.csv')",
        "result",
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    nbformat.write(
        nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)], metadata=kernel), tmp_path / "n.ipynb"
    )
    page.goto(lab % "n.ipynb")
    page.wait_for_function(
        "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel?.status == 'idle'", timeout=90_000
    )
    page.evaluate("() => { jupyterapp.shell.collapseLeft(); jupyterapp.commands.execute('notebook:run-all-cells') }")

    board, labeller = page.locator(".lsm-screen").first, page.locator(".lsm-screen:has(.bar)")
    chart = board.locator(".chart svg").first
    expect(page.locator(".lsm-still")).to_have_count(2)
    board.scroll_into_view_if_needed()
    expect(chart).to_contain_text("terse / t=0.3")
    expect(page.locator(".lsm-still").first).to_be_hidden()
    board.get_by_label("Measure").select_option(label="false positive rate")
    expect(chart).to_contain_text("false positive rate")
    keep(board, "judges")
    for title, shown in {
        "Outcome": "share of the",
        "Items": "page 1 of",
        "Checks": "held out",
        "Mistakes": "broke",
    }.items():
        board.get_by_role("tab", name=title).click()
        expect(board).to_contain_text(shown)

    first = labeller.locator(".detail").first.text_content().split()[-1]
    labeller.locator(".question").click()
    page.keyboard.press("y")
    expect(labeller).to_contain_text("With 31 labels")
    read()
    labeller.get_by_role("button", name="No").dblclick(delay=150)
    expect(labeller).to_contain_text("With 32 labels")
    gold = pd.read_csv(tmp_path / "gold.csv")
    assert (gold["item"][0], gold["gold"].tolist()) == (first, ["yes", "no"])
    page.evaluate("jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})")
    expect(board.locator("select").first).to_have_css("color-scheme", "dark")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)
    keep(labeller, "label-dark")
    keep(board, "mistakes-dark")
    keep(page.locator(".jp-OutputArea-output").last, "result-dark")

    page.evaluate("jupyterapp.commands.execute('docmanager:save')")
    page.evaluate("jupyterapp.shell.currentWidget.sessionContext.shutdown()")
    page.reload()
    expect(page.locator(".lsm-still img").first).to_be_visible()
    expect(page.get_by_text("model not found").first).to_be_attached()
    expect(page.get_by_text("model not found").first).to_be_hidden()
    keep(page, "reopened")
    assert page.outside == []


def read():
    """As long as a quick reader takes."""
    time.sleep(0.4)


@pytest.mark.slow
def test_labelling_in_a_browser(page, cli):
    log = pd.DataFrame({"item": range(40), "verdict": ["pass", "fail"] * 20, "rubric": "Be right."})
    texts = [
        f"{MARKUP} ![a](http://other.test/a.png)\n\n" + "A line.\n\n" * (n * 20) + f"It is {n}." for n in range(40)
    ]
    log.assign(output=texts).to_csv("log.csv", index=False)
    page.set_viewport_size({"width": 375, "height": 700})
    with served("label", "log.csv", "--target", "4") as run:
        page.goto(run.address)
        count, fail = page.locator(".count"), page.get_by_role("button", name="Fail")
        expect(page.locator(".main")).to_contain_text(MARKUP)
        place = fail.bounding_box()
        page.get_by_label("Your name").fill("Ann")
        page.keyboard.press("Enter")
        page.keyboard.type("cyes, no, 1")
        page.keyboard.press("Enter")
        page.keyboard.press("y")
        expect(count).to_have_text("1 of 4")
        read()
        fail.dblclick(delay=200)
        expect(count).to_have_text("2 of 4")
        expect(page.get_by_role("status")).to_contain_text("was ignored")
        read()
        page.keyboard.press("Space")
        page.get_by_text("It is ").scroll_into_view_if_needed()
        expect(fail).to_be_in_viewport()
        for _ in range(3):  # held down
            page.keyboard.down("y")
            read()
        page.keyboard.up("y")
        expect(page.locator(".ranges + p")).to_contain_text("With 3 labels")
        page.reload()
        expect(count).to_have_text("3 of 4")
        page.evaluate("scrollTo(0, 0)")
        assert fail.bounding_box() == place and page.evaluate("document.documentElement.scrollWidth") <= 375
        keep(page, "label-phone")
        page.keyboard.press("n")
        expect(page.locator(".command")).to_have_text("judge-lsm view log.csv --gold gold.csv")
        page.set_viewport_size({"width": 1100, "height": 700})
        keep(page, "label-done")
        assert (page.locator("img, a").count(), page.faults, page.outside) == (0, [], [])
    gold = pd.read_csv("gold.csv", keep_default_na=False)
    assert gold["gold"].tolist() == ["pass", "fail", "pass", "fail"] and set(gold["rater"]) == {"Ann"}
    assert gold["comment"].tolist() == ["yes, no, 1", "", "", ""]
    page.get_by_role("button", name="Undo").click()
    expect(page.get_by_role("status")).to_contain_text("judge-lsm has stopped")


@pytest.mark.slow
def test_a_name_outlasts_its_tab_and_a_restart(page, cli):
    pd.DataFrame({"item": range(40), "verdict": ["pass", "fail"] * 20}).to_csv("log.csv", index=False)
    name, count = page.get_by_label("Your name"), page.locator(".count")

    def open_afresh(address):
        page.goto("about:blank")
        page.goto(address)

    def answer_as(rater, before):
        name.fill(rater)
        page.keyboard.press("Enter")
        expect(count).to_have_text(f"{before} of 30")
        read()
        page.keyboard.press("y")
        expect(count).to_have_text(f"{before + 1} of 30")

    with served("label", "log.csv") as run:
        page.goto(run.address)
        answer_as("Ann", 0)
        open_afresh(run.address)
        expect(name).to_have_value("Ann")
    with served("label", "log.csv") as run:
        page.goto(run.address)
        expect(name).to_have_value("Ann")
        answer_as("Bo", 0)
        for _ in range(2):
            read()
            page.keyboard.press("u")
        expect(page.get_by_role("status")).to_contain_text("Nothing to undo")
        answer_as("Bo", 0)
        open_afresh(run.address)
        expect(page.locator(".question")).to_contain_text("Who is labelling?")
        keep(page, "label-who")
        page.get_by_role("button", name="Ann").click()
        expect(name).to_have_value("Ann")
        answer_as("ann", 1)
    assert pd.read_csv("gold.csv")["rater"].tolist() == ["Ann", "Bo", "Ann"]


@pytest.mark.slow
def test_a_late_reply_leaves_a_comment_that_was_typed_meanwhile(page, cli):
    pd.DataFrame({"item": range(40), "verdict": ["pass", "fail"] * 20}).to_csv("log.csv", index=False)
    with served("label", "log.csv") as run:
        page.goto(run.address)
        expect(page.locator(".lsm-screen")).to_have_attribute("aria-busy", "false")
        page.evaluate("""() => {
            const real = fetch, released = new Promise((resolve) => (window.release = resolve));
            window.fetch = (...request) => released.then(() => real(...request));
        }""")
        page.get_by_label("Your name").fill("Ann")
        page.keyboard.press("Enter")
        page.keyboard.type("ctoo vague")
        page.keyboard.press("Enter")
        expect(page.locator(".lsm-screen")).to_have_attribute("aria-busy", "true")
        page.evaluate("release()")
        expect(page.locator(".lsm-screen")).to_have_attribute("aria-busy", "false")
        assert page.get_by_label("Comment").input_value() == "too vague"


@pytest.mark.slow
def test_the_dashboard_in_a_browser(page, cli):
    assert cli("demo", "--files", ".")[0] == 0
    page.set_viewport_size({"width": 1040, "height": 900})
    with served("view", "log.csv", "rival.csv", "--gold", "labels.csv") as run:
        page.goto(run.address)
        expect(page.locator(".answer")).to_contain_text("it fixed 3 and broke 1")
        page.locator("[data-set*=fixed]").click()
        expect(page.locator(".card")).to_have_count(3)
        keep(page, "dashboard")  # the README's picture
        with page.expect_download() as download:
            page.get_by_role("button", name="Export").click()
        assert pd.read_csv(download.value.path())["item"].tolist() == page.locator(".card .top b").all_inner_texts()
        page.get_by_role("tab", name="Judges").click()
        names = page.locator(".sortable").first.locator("td:first-child")
        expect(names).to_have_text(["entail", "terse"])
        page.get_by_role("columnheader", name="false positives").click()
        expect(names).to_have_text(["terse", "entail"])
        page.get_by_label("Filter").press_sequentially("terse", delay=30)
        expect(page.locator(".answer")).to_contain_text('only one judge, "terse"')
        expect(page.get_by_label("Filter")).to_have_value("terse")
        page.set_viewport_size({"width": 375, "height": 700})
        for tab in page.get_by_role("tab").all_inner_texts():
            page.get_by_role("tab", name=tab).click()
            expect(page.get_by_role("tab", name=tab)).to_have_attribute("aria-selected", "true")
            expect(page.locator(".chart svg")).to_have_count(page.locator(".chart").count())
            assert page.evaluate("document.documentElement.scrollWidth") <= 375
        assert (page.faults, page.outside) == ([], [])


def unfold(page):
    page.evaluate("document.querySelectorAll('details').forEach((fold) => (fold.open = true))")
    expect(page.locator(".chart svg")).to_have_count(page.locator(".chart").count())


@pytest.mark.slow
def test_the_report_is_silent_offline_and_fits_a_phone(page, cli, verdicts, tmp_path):
    verdicts.assign(prompt=verdicts["prompt"] + MARKUP, output=MARKUP, reason=MARKUP).to_csv("run.csv", index=False)
    assert cli("report", "run.csv", "--out", "report.html", "--title", MARKUP)[0] == 0
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto((tmp_path / "report.html").as_uri())
    unfold(page)
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".card dd").first).to_have_text(MARKUP)
    assert (page.locator("img").count(), page.locator(".chart").count() >= 5) == (0, True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert (page.faults, page.outside) == ([], [])


@pytest.mark.slow
def test_the_report_of_45_real_judges(page, shared, tmp_path):
    path = lsm.report(shared / "data" / "khan_saq.csv.gz", out=tmp_path / "report.html")
    page.goto(path.as_uri())
    unfold(page)
    assert (path.stat().st_size < 3_000_000, page.faults) == (True, [])
    keep(page, "report", full_page=True)
    page.emulate_media(color_scheme="dark")
    page.set_viewport_size({"width": 390, "height": 800})
    keep(page, "report-phone", full_page=True)


@pytest.mark.slow
def test_the_report_of_several_criteria_of_which_one_has_labels(page, cli, tmp_path):
    log, truth = several_criteria(safety=0.5, tone=0.9, **{MARKUP: 0.7})
    log.to_csv("run.csv", index=False)
    filled_in(lsm.fit(log, criterion="tone").sample(), truth).to_csv("gold.csv", index=False)
    assert cli("report", "run.csv", "--gold", "gold.csv")[0] == 0
    page.goto((tmp_path / "report.html").as_uri())
    unfold(page)
    expect(page.locator("h2")).to_have_text(["All 3 criteria", MARKUP, "safety", "tone"])
    expect(page.locator("#part-1 tbody td:nth-child(3)")).to_have_text(["uncorrected", "uncorrected", "30 labels"])
    expect(page.locator(".command").first).to_have_text("judge-lsm label run.csv --gold gold.csv")
    assert (page.locator("img").count(), page.faults) == (0, [])
    keep(page, "criteria", full_page=True)
