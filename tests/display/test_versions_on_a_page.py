"""Two versions, or a folder of nights, get one answer and one next step on every page."""

import html
import re

import pytest
from lives import filled, nights, plain_labels, run, shown

import llm_judge_lsm as lsm
from llm_judge_lsm.api.diff import differences_of
from llm_judge_lsm.api.opening import runs_of
from llm_judge_lsm.api.report import boards_of, brief_of, contents_of, python_for
from llm_judge_lsm.display.pages import blocks
from llm_judge_lsm.display.pages.board import may_contradict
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
    assert text.count("Next: ") == 1 and "alone" not in text.partition("Leaderboard")[0]


def test_a_sample_of_each_version_keeps_the_leaderboard():
    boards, leads = contents_of([VERSIONS], {"gold": {"v1": plain_labels(OLD, 20), "v2": plain_labels(NEW, 20)}})
    text = on_opening(Dashboard(boards, python_for(boards), leads.values()))
    assert "Worse: " in text and re.search(r"Highest pass rate, corrected .*? v1 \(chance", text)


def test_a_leaderboard_that_has_the_other_version_ahead_gives_way(sheet):
    (by_the_verdicts,) = boards_of([VERSIONS], {}).values()
    (raw,), (labelled,) = (differences_of(lsm.diff(*VERSIONS.values(), gold=gold)).values() for gold in (None, sheet))
    assert may_contradict(by_the_verdicts, labelled) and not may_contradict(by_the_verdicts, raw)


def as_conversations(log):
    turns = zip(log["input"], log["output"], strict=True)
    messages = [[{"role": "user", "content": asked}, {"role": "assistant", "content": said}] for asked, said in turns]
    return shown(log).drop(columns=["input", "output"]).assign(messages=messages)


def test_replies_that_end_a_conversation_tell_two_versions_apart(pages, tmp_path):
    files = written(tmp_path, {"v1": as_conversations(OLD), "v2": as_conversations(NEW)})
    sheet = lsm.fit(files[0]).sample(10).assign(gold="pass")
    sheet.to_csv(tmp_path / "sheet.csv", index=False)
    text = pages("report", *files, "--gold", tmp_path / "sheet.csv", "--brief")
    assert 'from "v1" to "v2"' in text and "automatic judges" not in text
    labelled = runs_of(files, {"gold": sheet}).labelled().evidence
    assert [each.tally.labelled for each in labelled.values()] == [10, 0]


def test_the_same_replies_or_a_judges_own_make_no_versions():
    judged_again = NEW.assign(output=OLD["output"])
    assert not runs_of([{"a": as_conversations(OLD), "b": as_conversations(judged_again)}], {}).systems
    rulings = {
        name: log.assign(output=f"Judge {name} says: " + log["verdict"]) for name, log in {"a": OLD, "b": NEW}.items()
    }
    assert not runs_of([{name: as_conversations(log) for name, log in rulings.items()}], {}).systems


@pytest.fixture
def folder(tmp_path):
    written(tmp_path / "nights", {name: shown(log) for name, log in nights(0, [0.8] * 3, size=30).items()})
    return tmp_path / "nights"


@pytest.mark.parametrize("flags", [[], ["--brief"]])
def test_nights_are_a_series_though_the_latest_is_cut_short(pages, folder, flags):
    (folder / "night-4.jsonl").write_text((folder / "night-3.jsonl").read_text()[:40])
    text = pages("report", folder, *flags)
    assert "over 4 runs" in text and 'There is no verdict in "night-4"' in text


@pytest.mark.parametrize("command", ["report", "view"])
def test_the_one_command_for_labels_puts_them_among_the_nights(pages, folder, command):
    text = pages(command, folder)
    assert text.count("judge-lsm label") == 1 and re.search(r"judge-lsm label \S+ --out \S*_labels-night-3.csv", text)


def test_the_verdicts_counts_do_not_stand_beside_a_corrected_change(sheet):
    change = lsm.diff(*VERSIONS.values(), gold=sheet)
    corrected, raw = (words(brief_of([each], {}).without("chart").html) for each in (change, VERSIONS))
    assert "Worse: " in corrected and "40 have a new output" in corrected and "fixed" not in corrected
    assert re.search(r"By the verdicts: \d+ fixed", raw)
    assert re.search("new output. Unlike the figure, these lists .* Broke: ", words(change._repr_html_()))
