"""A real JupyterLab and the report, in Chromium. Set SCREENSHOTS to a folder to keep pictures."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from simulated import filled_in, several_criteria

import llm_judge_lsm as lsm

playwright = pytest.importorskip("playwright.sync_api")
nbformat = pytest.importorskip("nbformat")
pytestmark = pytest.mark.skipif(not shutil.which("chromium"), reason="chromium is not on PATH")
expect = playwright.expect
expect.set_options(timeout=90_000)

QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync", "--disable-quic"]
MARKUP = '<img src=x onerror="alert(1)"></script><b>bold</b> $x$'


@pytest.fixture
def page():
    """Its `faults` are errors on the console, and requests for anything but this machine."""
    with playwright.sync_playwright() as driver:
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1240, "height": 1750})
        page.faults, page.outside = [], []
        page.on("console", lambda message: message.type == "error" and page.faults.append(message.text))
        page.on("pageerror", lambda error: page.faults.append(str(error)))
        page.route(
            lambda url: not url.startswith(("http://127.0.0.1", "file:", "blob:", "data:")),
            lambda route: (page.outside.append(route.request.url), route.abort()),
        )
        yield page
        browser.close()


@pytest.fixture
def lab(tmp_path):
    pytest.importorskip("jupyterlab")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (settings := tmp_path / "settings/@jupyterlab/apputils-extension").mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text(json.dumps({"fetchNews": "false"}))
    folders = [
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
        "IPYTHONDIR",
    ]
    env = {name: str(tmp_path / ".jupyter") for name in folders} | {
        "JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings")
    }
    options = [
        f"--port={port}",
        "--ip=127.0.0.1",
        "--no-browser",
        "--IdentityProvider.token=test",
        "--expose-app-in-browser",
    ]
    options += ["--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly", *["--allow-root"] * (os.geteuid() == 0)]
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=os.environ | env) as server:
        try:
            while server.poll() is None and not is_open(port):
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/doc/tree/%s?token=test"
        finally:
            server.terminate()


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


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

    board, labeller = page.locator(".lsm-widget").first, page.locator(".lsm-labelling")
    chart = board.locator(".chart svg").first
    expect(page.locator(".lsm img")).to_be_attached()
    board.scroll_into_view_if_needed()
    expect(chart).to_contain_text("terse")
    board.get_by_label("Group by").select_option("judge")
    expect(chart).to_contain_text("terse / t=0.3")
    expect(board.locator(".chart svg")).to_have_count(4)
    keep(board, "compare")
    board.get_by_label("Measure").select_option(label="false positive rate")
    expect(chart).to_contain_text("false positive rate")
    for title, shown in {"Outcome": "raw verdicts", "Items": "page 1 of", "Checks": "held out"}.items():
        board.get_by_role("tab", name=title).click()
        expect(board).to_contain_text(shown)
        keep(board, title.lower())

    first = labeller.locator(".card b").first.inner_text()
    labeller.locator(".lsm-keys").click()
    page.keyboard.press("y")
    expect(labeller).to_contain_text("1 answer in gold.csv")
    labeller.get_by_role("button", name="No").click()
    expect(labeller).to_contain_text("32 gold labels")
    gold = pd.read_csv(tmp_path / "gold.csv")
    assert (gold["item"][0], gold["gold"].tolist()) == (first, ["yes", "no"])
    keep(labeller, "label")
    page.evaluate("jupyterapp.commands.execute('apputils:change-theme', {theme: 'JupyterLab Dark'})")
    expect(page.locator("#jupyterlab-splash")).to_have_count(0)
    keep(page.locator(".jp-OutputArea-output").last, "result-dark")
    assert page.outside == []


@pytest.mark.slow
def test_the_report_is_silent_offline_and_fits_a_phone(page, cli, verdicts, tmp_path):
    verdicts.assign(prompt=verdicts["prompt"] + MARKUP, output=MARKUP, reason=MARKUP).to_csv("run.csv", index=False)
    assert cli("report", "run.csv", "--out", "report.html", "--title", MARKUP)[0] == 0
    page.set_viewport_size({"width": 375, "height": 700})
    page.goto((tmp_path / "report.html").as_uri())
    expect(page.locator(".chart svg")).to_have_count(page.locator(".chart").count())
    expect(page.locator("h1")).to_have_text(MARKUP)
    expect(page.locator(".card dd").first).to_have_text(MARKUP)
    assert (page.locator("img").count(), page.locator(".chart").count() >= 5) == (0, True)
    assert page.evaluate("document.documentElement.scrollWidth") <= 375
    assert (page.faults, page.outside) == ([], [])


@pytest.mark.slow
def test_the_report_of_45_real_judges(page, shared, tmp_path):
    path = lsm.report(shared / "data" / "khan_saq.csv.gz", out=tmp_path / "report.html")
    page.goto(path.as_uri())
    expect(page.locator(".chart svg")).to_have_count(page.locator(".chart").count())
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
    expect(page.locator(".chart svg")).to_have_count(page.locator(".chart").count())
    expect(page.locator("h2")).to_have_text(["All 3 criteria", MARKUP, "safety", "tone"])
    expect(page.locator("#part-1 tbody td:nth-child(3)")).to_have_text(["uncorrected", "uncorrected", "30 labels"])
    expect(page.locator(".command")).to_have_text("judge-lsm fit run.csv --gold gold.csv --sample to-label.csv")
    assert (page.locator("img").count(), page.faults) == (0, [])
    keep(page, "criteria", full_page=True)
