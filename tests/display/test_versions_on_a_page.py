"""Two versions, or a folder of nights, get one answer and one next step on every page."""

import html
import re

import pytest
from lives import filled, plain_labels, run, shown

import llm_judge_lsm as lsm
from llm_judge_lsm.api.report import contents_of, python_for
from llm_judge_lsm.display.pages import blocks
from llm_judge_lsm.display.screens.dashboard import Dashboard
from llm_judge_lsm.display.screens.screen import Form

OLD = run(0, 0.9, fnr=0.4, size=40)
NEW = run(0, 0.2, fpr=0.95, size=40, version="b")  # worse, and the judge favours it
VERSIONS = {"v1": shown(OLD), "v2": shown(NEW)}


@pytest.fixture
def pages(cli, tmp_path, monkeypatch):
    """The words of `report`, and of `view` as it opens."""
    monkeypatch.setattr(blocks, "for_any_screen", lambda spec: "")
    screens = []
    monkeypatch.setattr("llm_judge_lsm.cli.pages._browse", lambda screen, *_: screens.append(screen))

    def words_of(command, *arguments):
        if command == "view":
            cli("view", *arguments)
            return on_opening(screens.pop())
        cli("report", *arguments, "--out", tmp_path / "page.html")
        return words((tmp_path / "page.html").read_text().partition("<body")[2].partition("<script")[0])

    return words_of


def words(markup):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup)).split())


def on_opening(screen: Dashboard):
    return words(" ".join(getattr(part, "html", part) for part in screen.show(Form({})).values()))


def written(folder, logs):
    folder.mkdir(exist_ok=True)
    for name, log in logs.items():
        log.to_json(folder / f"{name}.jsonl", orient="records", lines=True)
    return [folder / f"{name}.jsonl" for name in logs]


@pytest.fixture(scope="module")
def sheet():
    return filled(lsm.diff(*VERSIONS.values()).sample(40), OLD, NEW)


@pytest.mark.parametrize("command", ["report", "view"])
def test_no_leaderboard_contradicts_the_labels_of_a_change(pages, tmp_path, sheet, command):
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    text = pages(command, *written(tmp_path, VERSIONS), "--gold", tmp_path / "sheet.csv")
    assert "Worse: " in text and 'This is the run "v2" alone' in text
    assert not re.search("Highest pass rate|Leaderboard|truly ahead|No gold[.,]", text)


def test_without_labels_the_leaderboard_stays_below_the_change(pages, tmp_path):
    text = pages("view", *written(tmp_path, VERSIONS))
    assert text.index('from "v1" to "v2"') < text.index("Highest pass rate") < text.index("Leaderboard")


def test_a_sample_of_each_version_keeps_the_leaderboard():
    boards, leads = contents_of([VERSIONS], {"gold": {"v1": plain_labels(OLD, 20), "v2": plain_labels(NEW, 20)}})
    text = on_opening(Dashboard(boards, python_for(boards), leads.values()))
    assert "Worse: " in text and re.search(r"Highest pass rate, corrected .*? v1 \(chance", text)
