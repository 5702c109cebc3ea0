"""The README's way from a log to a gate: the installed command, a real browser, and a judge on a loopback server."""

import re
import shlex
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
from windows import served

README = (Path(__file__).parents[2] / "README.md").read_text(encoding="utf-8")
BLOCKS = re.findall(r"^```(\w+)(?: title=(\S+))?\n(.*?)^```", README, re.M | re.S)
COMMAND = Path(sys.executable).with_name("judge-lsm")


def words_of(start):
    """The arguments of the README's first command that starts so."""
    return shlex.split(re.search(rf"^(?:\$ )?judge-lsm ({start}.*)", README, re.M)[1])


def run(words):
    done = subprocess.run([COMMAND, *words], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def label_truly(page, expect):
    truth = pd.read_csv("labels.csv", dtype=str).set_index("item")["gold"]
    for done in range(len(truth)):
        expect(page.locator(".count")).to_have_text(f"{done} of 30")
        item = page.locator(".detail").first.text_content().split()[-1]
        time.sleep(0.4)  # a quicker answer is taken for a double press
        page.keyboard.press({"pass": "y", "fail": "n"}[truth[item]])
    expect(page.locator(".count")).to_have_text("30 of 30")


@pytest.mark.slow
def test_from_a_log_to_a_gate(page, server, tmp_path, monkeypatch):
    from playwright.sync_api import expect

    monkeypatch.chdir(tmp_path)
    run(words_of("demo --files"))
    monkeypatch.chdir("tour")

    for language, title, code in BLOCKS:
        if title:
            Path(title).write_text(code, encoding="utf-8")
        elif language == "console":
            command, *shown = code.splitlines()
            assert set(shown) <= set(run(shlex.split(command)[2:]).splitlines())
        elif language == "python":
            subprocess.run([sys.executable, "-c", code], check=True)

    with served(*words_of("label")) as labeller:
        page.goto(labeller.address)
        label_truly(page, expect)
        page.goto("about:blank")  # else a refit may be asked of a server that has stopped
    corrected = re.search(r"^Pass rate: (\S+) .*corrected with 30 labels", README, re.M)
    assert corrected[0] in run(["fit", "log.csv", "--gold", "gold.csv"])

    with served(*words_of("view")) as dashboard:
        page.goto(dashboard.address)
        expect(page.locator("body")).to_contain_text(corrected[1])
        expect(page.locator(".card").first).to_be_visible()
        page.get_by_role("tab", name="Outcome").click()
        expect(page.locator(".chart svg").first).to_be_visible()
        page.goto("about:blank")
    assert (labeller.code, dashboard.code, page.faults, page.outside) == (0, 0, [], [])

    server.answer = lambda request: "pass" if len(request.text) % 2 else "fail"
    run(words_of("collect"))
    assert len(server.requests) == 300
    assert "gpt-4o-mini" in run(["compare", "log.csv", "more.jsonl", "--gold", "gold.csv"])
