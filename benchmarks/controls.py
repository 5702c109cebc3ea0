"""How long each control of `view` and `label` takes in Chromium, until its page and charts are drawn.

The 100,000 items are simulated: five judges, 100 labels, and about 500 characters of text and a reason for each.
"""

import shutil
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

import llm_judge_lsm as lsm

ITEMS, BUDGET, READING = 100_000, 1 / 3, 3  # seconds
QUIET = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
TIMED = """async ([selector, value]) => {
  const control = document.querySelector(selector), root = document.querySelector(".lsm-screen");
  const frame = () => new Promise(requestAnimationFrame), started = performance.now();
  const undrawn = (chart) => !chart.querySelector("svg") && chart.getBoundingClientRect().top < innerHeight;
  if (value === null) control.click();
  else (control.value = value), control.dispatchEvent(new Event("input", { bubbles: true }));
  do await frame(); while (root.ariaBusy === "true" || [...root.querySelectorAll(".chart")].some(undrawn));
  return (performance.now() - started) / 1000;
}"""


def tab(name: str) -> tuple[str, None]:
    return f"[data-set*='{name}']", None


def control(name: str, value: str) -> tuple[str, str]:
    return f"[name='{name}']", value


VIEW = {
    "Measure": control("measure", "false positive rate"),
    "Baseline": control("baseline", "judge-1"),
    "Filter": control("filter", "judge-2"),
    "Mistakes": tab("Mistakes"),
    "Judge": control("judge", "judge-3"),
    "Against": control("against", "the other judges"),
    "Changes from": control("rival of 2", "judge-1"),
    "A count": (".matrix button.wrong", None),
    "Next page": (".pager button", None),
    "Slice by": control("slicing", "length of the output"),
    "A slice": ("[data-set*=slice]", None),
    "Items": tab("Items"),
    "Show": control("order", "Judges disagree"),
    "Search": control("search", "to item-77"),
    "Outcome": tab("Outcome"),
    "Checks": tab("Checks"),
    "Judges": tab("Judges"),
    "No filter": control("filter", ""),
}
LABEL = {f"Answer {n}": (f"[data-key={key}]", None) for n, key in enumerate("ynynyu", start=1)}


@contextmanager
def opened(page: Page, *command: str | Path) -> Iterator[None]:
    line = [sys.executable, "-m", "llm_judge_lsm", *map(str, command), "--no-browser"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            page.goto([server.stdout.readline() for _ in range(2)][1].strip())
            page.wait_for_selector(".lsm-screen[aria-busy=false]")
            time.sleep(READING)
            yield
        finally:
            server.send_signal(signal.SIGINT)


def main() -> None:
    table = lsm.simulate(items=ITEMS, judges=5, repeats=1, labelled=100).drop(columns="truth")
    words = "An answer with **some** words in it, and `code`. " * 8
    table = table.assign(output=words + "to " + table["item"], reason="It reads well, for " + table["item"])
    table = table.assign(input="A question about " + table["item"], topic="topic " + table["item"].str[-1])
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        table.to_parquet(log := Path(folder, "log.parquet"))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"), args=QUIET)
        page = browser.new_page(viewport={"width": 1280, "height": 900})
        for command, controls in ((["view", log], VIEW), (["label", log, "--out", Path(folder, "gold.csv")], LABEL)):
            with opened(page, *command):
                for name, used in controls.items():
                    span = page.evaluate(TIMED, used)
                    print(f"{command[0]:6}{name:14}{span:6.2f} s = {span / BUDGET:4.2f} of a third of a second")
                    time.sleep(0.6)


if __name__ == "__main__":
    main()
