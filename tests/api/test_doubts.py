"""What follows from a doubt about how the input was read: each rival's figure, and a gate that tries them all."""

import json
import os
import threading
import warnings
from pathlib import Path

import pandas as pd
import pytest
from doubtful import OK, PARTIAL, PASSED, UNLABELLED, WHICH_FLAG, Reader, flags, two_flags, written
from markdown_it import MarkdownIt

import llm_judge_lsm as lsm
from llm_judge_lsm.api import rivals
from llm_judge_lsm.api.report import boards_of
from llm_judge_lsm.core.doubts import Doubt, Way
from llm_judge_lsm.display.screens.dashboard import Dashboard
from llm_judge_lsm.display.text.next_step import in_python

BAR = {"pass_rate_above": 0.8, "allow_uncorrected": True}
BAR_FLAGS = ("--pass-rate-above", "0.8", "--allow-uncorrected")
UNSURE = "not enough evidence"


@pytest.fixture(autouse=True)
def in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def run(plugin):
    """90% pass as it is read, and 40% under its rival."""
    plugin(Reader())
    return written(two_flags())


def doubts_of(result):
    return [finding.text for finding in result.findings if finding.code == "unsure_reading"]


def doubting(frame, *doubts):
    frame.attrs["warnings"] = list(doubts)
    return frame


def plain(verdicts, **more):
    return pd.DataFrame({"item": [f"q{n}" for n in range(len(verdicts))], "verdict": verdicts, **more})


def as_missing(word):
    return Doubt(f'Took "{word}" for a verdict.', None, [Way(f'"{word}" marks a failed call', {"missing": [word]})])


# Figures


def test_a_fit_gives_the_best_reading_and_the_figure_of_each_rival(run):
    with pytest.warns(lsm.JudgeWarning, match="That gives a pass rate of 40.0%"):
        result = lsm.fit(run)
    assert result.raw.value == pytest.approx(0.9)
    assert str(result).startswith("UNSURE")
    assert 'say `columns={"verdict": "ok"}`. That gives a pass rate of 40.0% (uncorrected).' in result.warnings[0]
    (doubt,) = json.loads(json.dumps(result.to_dict()))["unsure_reading"]
    assert (doubt["taken"]["figure"], doubt["rivals"][0]["options"]) == (
        "a pass rate of 90.0% (uncorrected)",
        OK.options,
    )
    for way in (PASSED, OK):
        assert doubts_of(lsm.fit(run, **way.options)) == []


def test_the_figure_is_corrected_where_the_rival_has_gold_and_names_the_counts_that_differ():
    table = plain(flags(0.6), checked=[*flags(0.4, 40), *[None] * 60]).replace({"verdict": {"fail": "no"}})
    table.loc[90:, "verdict"] = "0"
    gold = Way('"checked" holds labels', {"columns": {"gold": "checked"}})
    doubting(table, Doubt("Left a column aside.", None, [gold]), as_missing("0"))
    with_gold, without_zeros = doubts_of(lsm.fit(table))
    assert f"{lsm.fit(table, **gold.options).prevalence.value:.1%} (corrected with 40 labels)" in with_gold
    assert "66.7% (uncorrected; 90 verdicts and 10 failed calls)" in without_zeros


@pytest.mark.parametrize("table", [two_flags(ok=0.9), two_flags().drop(columns="ok"), two_flags().assign(ok="")])
def test_a_rival_that_changes_nothing_or_cannot_be_read_is_dropped(plugin, table):
    plugin(Reader())
    run = written(table)
    assert doubts_of(lsm.fit(run)) == []
    assert lsm.gate(run, **BAR)


def test_equal_totals_on_other_items_are_still_in_doubt(plugin):
    plugin(Reader())
    assert doubts_of(lsm.fit(written(two_flags().assign(ok=flags(0.9)[::-1]))))


def test_a_doubt_is_said_once_for_all_criteria_and_its_rival_is_read_once(plugin):
    class Counting(Reader):
        files = 0

        @lsm.hookspecs.hookimpl
        def judge_lsm_read(self, source):
            self.files += 1
            return super().judge_lsm_read(source)

        @lsm.hookspecs.hookimpl
        def judge_lsm_result(self, result):
            told.append(result)

    told = []
    reader = Counting(as_missing("0"))
    plugin(reader)
    table = pd.concat([two_flags(criterion="tone"), two_flags(criterion="facts").replace("fail", "0")])
    with warnings.catch_warnings(record=True) as raised:
        warnings.simplefilter("always")
        overview = lsm.overview(written(table))
    assert (reader.files, len(told)) == (2, 2)
    assert sum("marks a failed call" in str(warning.message) for warning in raised) == 1
    assert overview.summary(details=True).count("UNSURE") == 1
    (doubt,) = overview.to_dict()["unsure_reading"]
    assert doubt["rivals"][0]["figure"].endswith('on "facts"')
    gate = lsm.gate(overview, **BAR)
    assert (gate.status, any(gate.criteria.values())) == (UNSURE, False)


def test_each_system_has_its_figure(plugin):
    plugin(Reader())
    table = pd.concat([two_flags(0.9, 0.4, system="old"), two_flags(0.8, 0.7, system="new")])
    assert 'of 70.0% for "new" and 40.0% for "old"' in doubts_of(lsm.fit(written(table)))[0]


def test_read_compare_report_dashboard_and_label_show_it(run, cli):
    assert "That gives 100 verdicts on 100 items, 40 positive" in cli("read", run)[1]
    systems = written(pd.concat([two_flags(system="old"), two_flags(0.8, system="new")]), "both.unsure")
    assert cli("compare", systems)[1].startswith("UNSURE how to read the input")
    assert cli("report", run)[0] == 0
    assert "say --column verdict=ok. That gives a pass rate of 40.0%" in Path("report.html").read_text("utf-8")
    first_block = Dashboard(boards_of([run], {}), in_python).still().blocks[0]
    assert (first_block.content.startswith("UNSURE"), "40.0%" in first_block.content) == (True, True)
    assert "That gives a pass rate of 40.0%" in doubts_of(lsm.label(run).result)[0]


def test_collect_says_it_before_it_spends(plugin, server):
    plugin(Reader())
    run = written(two_flags(model="openai/judge", rubric="Is it kind?", output="Hello").head(2))
    with warnings.catch_warnings():
        warnings.filterwarnings("error", '.*"ok" holds the verdicts', lsm.JudgeWarning)
        with pytest.raises(lsm.JudgeWarning):
            lsm.collect(run, out="more.jsonl", repeats=1)
    assert not server.requests


# Gates


def test_a_gate_passes_only_under_every_reading(run, cli):
    gate = lsm.gate(run, **BAR)
    assert (gate.status, bool(gate)) == (UNSURE, False)
    assert [(other["options"], other["status"]) for other in gate.to_dict()["other_readings"]] == [
        (OK.options, "failed")
    ]
    for form in ((), ("--markdown",)):
        code, text = cli("gate", run, *BAR_FLAGS, *form)
        reason = text.partition("that reading is in doubt")[2].partition("A claim needs")[0]
        assert code == 1
        assert all(part in reason for part in ('If "ok" holds', "40.0%", "--column verdict=ok", "verdict=passed"))
    assert lsm.gate(run, **BAR, **PASSED.options)
    assert lsm.gate(run, **BAR | {"pass_rate_above": 0.2})
    assert lsm.gate(run, **BAR | {"pass_rate_above": 0.99}).status == "failed"


def test_a_column_that_may_be_gold_lets_a_gate_pass_only_once_that_is_settled():
    table = plain(flags(0.9), qa_check=[label if row % 2 else None for row, label in enumerate(flags(0.86))])
    (doubt,) = lsm.fit(table).to_dict()["unsure_reading"]
    assert "90.0% (uncorrected)" in doubt["rivals"][0]["figure"]
    assert lsm.gate(table, pass_rate_above=0.6).status == UNSURE
    assert lsm.gate(table, pass_rate_above=0.6, **doubt["taken"]["options"])


def test_a_column_name_is_no_markup_in_a_ruling(plugin, cli):
    name = "ok`<img src=x>"
    plugin(Reader(Doubt("Unsure.", None, [Way(f"{name} holds them", {"columns": {"verdict": name}})])))
    text = cli("gate", written(two_flags().rename(columns={"ok": name})), *BAR_FLAGS, "--markdown")[1]
    assert "<code>--column 'verdict=ok`&lt;img src=x&gt;'</code>" in MarkdownIt().render(text)
    assert "<img" not in MarkdownIt().render(text)


def test_a_rival_without_gold_or_of_another_kind_does_not_pass(plugin):
    labelled = plain(flags(0.9), gold=flags(0.9))
    assert lsm.gate(labelled, pass_rate_above=0.5)
    gate = lsm.gate(doubting(labelled, Doubt("Took it for gold.", None, [UNLABELLED])), pass_rate_above=0.5)
    assert (gate.status, "Nothing then measures" in " ".join(str(gate).split())) == (UNSURE, True)
    plugin(Reader())
    gate = lsm.gate(written(two_flags().assign(ok=[1, 2, 3, 4, 5] * 20)), **BAR)
    assert (gate.status, "cannot be tested" in gate.to_dict()["other_readings"][0]["text"]) == (UNSURE, True)


def test_two_doubts_are_tried_together_within_a_bound(monkeypatch):
    table = plain(["pass"] * 20 + ["yes"] * 40 + ["true"] * 40 + ["fail"] * 10)
    bar = BAR | {"pass_rate_above": 0.4, "max_missing": 1}
    for word in ("yes", "true"):
        assert lsm.gate(doubting(table, as_missing(word)), **bar)
    doubting(table, as_missing("yes"), as_missing("true"))
    (other,) = lsm.gate(table, **bar).to_dict()["other_readings"]
    assert sorted(other["options"]["missing"]) == ["true", "yes"]
    bar["pass_rate_above"] = 0.05
    assert lsm.gate(table, **bar)
    monkeypatch.setattr(rivals, "MOST_READINGS", 2)
    assert "At most 2" in lsm.gate(table, **bar).to_dict()["other_readings"][0]["text"]


@pytest.mark.parametrize("new", [WHICH_FLAG, PARTIAL])
def test_the_new_doubts_of_a_rival_count(plugin, new):
    class InAnotherEncoding(Reader):
        @lsm.hookspecs.hookimpl
        def judge_lsm_read(self, source):
            self.doubts = [new if "Ã" in source.utf8.decode() else first]
            return super().judge_lsm_read(source)

    first = Doubt("Took it for UTF-8.", None, [Way("it is Latin-1", {"encoding": "latin-1"})])
    plugin(InAnotherEncoding())
    assert lsm.gate(written(two_flags(output="é")), **BAR).status == UNSURE


def test_a_rival_stands_where_only_another_file_lacks_its_column(run):
    other = written(plain(flags(0.9)).assign(item=lambda table: table["item"] + "b"), "other.csv")
    assert doubts_of(lsm.fit([run, other]))
    assert lsm.gate([run, other], **BAR).status == UNSURE


def test_a_doubt_in_the_baseline_counts(plugin):
    plugin(Reader(as_missing("0")))
    new = written(plain(flags(0.6)), "new.csv")
    old = written(two_flags(0.6).replace("fail", "0"))
    terms = {"max_drop": 0.1, "allow_uncorrected": True}
    assert lsm.gate(new, baseline=written(plain(flags(0.6)), "old.csv"), **terms)
    for baseline in (old, lsm.read(old), lsm.fit(old)):
        gate = lsm.gate(new, baseline=baseline, **terms)
        assert (gate.status, gate.warnings[0].startswith("In the baseline: ")) == (UNSURE, True)


def test_a_doubt_in_the_calibration_counts():
    labelled = plain(flags(0.5), gold=flags(0.5), second=flags(0.2))
    new = plain(flags(0.9))
    assert lsm.gate(new, calibration=labelled, pass_rate_above=0.7)
    doubting(labelled, Doubt("Took it for gold.", None, [Way("not", {"columns": {"gold": "second"}})]))
    for calibration in (labelled, lsm.fit(labelled)):
        gate = lsm.gate(new, calibration=calibration, pass_rate_above=0.7)
        assert (gate.status, gate.warnings[0].startswith("In the calibration: ")) == (UNSURE, True)


def test_the_doubt_outlives_its_file_and_then_no_gate_passes(run):
    result = lsm.fit(run)
    result.save("run.lsm")
    frame = lsm.read(run)
    gold = plain(flags(0.9)).rename(columns={"verdict": "gold"})
    assert doubts_of(lsm.load("run.lsm")) == doubts_of(result)
    assert doubts_of(lsm.overview("run.lsm", gold=gold)["all"])
    assert doubts_of(lsm.fit(frame[frame["item"] != "q1"]))
    for source in (result, "run.lsm", lsm.load("run.lsm"), lsm.overview(run), frame, lsm.fit(frame)):
        gate = lsm.gate(source, **BAR | {"pass_rate_above": 0.2}, columns={"verdict": "verdict"})
        assert (gate.status, "Give the gate the original" in " ".join(str(gate).split())) == (UNSURE, True)
    assert lsm.gate(lsm.read(run, **PASSED.options), **BAR)


def test_a_doubt_with_no_rival_stops_a_gate_until_the_table_is_vouched_for(plugin, cli):
    plugin(Reader(PARTIAL))
    code, text = cli("gate", written(two_flags()), *BAR_FLAGS)
    assert (code, "judge-lsm read FILE --out table.csv" in text) == (1, True)
    assert cli("read", "run.unsure", "--out", "table.csv")[0] == 0
    assert cli("gate", "table.csv", *BAR_FLAGS)[0] == 0


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="it needs named pipes")
def test_a_pipe_is_read_once_and_its_rivals_stand(plugin):
    plugin(Reader())
    os.mkfifo("run.unsure")
    threading.Thread(target=written, args=[two_flags(ok=0.9)], daemon=True).start()
    gate = lsm.gate("run.unsure", **BAR)
    assert (gate.status, gate.result.raw.value) == (UNSURE, pytest.approx(0.9))
    assert "read only once" in gate.to_dict()["other_readings"][0]["text"]
