import contextlib
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import FunctionType

import pandas as pd
import pytest

import llm_judge_lsm as lsm
from llm_judge_lsm.core.registry import plugins

LOG = Path(__file__).parents[1] / "fixtures" / "harnesses" / "promptfoo" / "fixed.json"


def test_a_plugin_reads_adds_a_method_and_listens(plugin, tmp_path):
    heard = []

    class Plugin:
        @lsm.hookimpl
        def judge_lsm_read(self, source):
            return pd.DataFrame({"item": list("aaabbb"), "verdict": list(source.content.decode())})

        @lsm.hookimpl
        def judge_lsm_methods(self):
            return {"any_yes": lambda counts: 1.0 * (counts[1].groupby("item").sum() > 0)}

        @lsm.hookimpl
        def judge_lsm_verdicts(self, verdicts):
            heard.append(verdicts["item"].tolist())

        @lsm.hookimpl
        def judge_lsm_result(self, result):
            heard.append(result.labels["label"].tolist())

    plugin(Plugin())
    (path := tmp_path / "votes").write_text("001000")
    lsm.fit(path, "any_yes")
    lsm.Recorder().add("c", True)
    assert heard == [[1, 0], ["c"]]


def test_a_misspelt_hook_is_reported(plugin):
    class Plugin:
        @lsm.hookimpl
        def judge_lsm_reslut(self, result):
            pass

    with pytest.warns(lsm.PluginWarning, match='Did it mean "judge_lsm_result"'):
        plugin(Plugin())


def test_a_plugin_that_fails_is_reported_and_skipped(plugin):
    class Plugin:
        @lsm.hookimpl
        def judge_lsm_parse(self, reply):
            raise KeyError(reply)

    plugin(Plugin())
    with pytest.warns(lsm.PluginWarning, match="KeyError"):
        assert lsm.parse_reply("Yes.") == "yes"


def test_a_plugin_that_cannot_be_imported_is_listed_and_skipped(tmp_path):
    (about := tmp_path / "broken-1.dist-info").mkdir()
    (about / "METADATA").write_text("Name: broken\nVersion: 1\n")
    (about / "entry_points.txt").write_text("[llm_judge_lsm]\nbroken = not_there\n")
    command, env = [sys.executable, "-m", "llm_judge_lsm", "plugins"], os.environ | {"PYTHONPATH": str(tmp_path)}
    printed = subprocess.run(command, env=env, capture_output=True, text=True, check=True).stdout
    assert '"broken" could not be loaded' in printed
    assert "promptfoo" in printed


@pytest.mark.parametrize("name", [None, "run.jsonl"])
def test_a_recorder_is_safe_from_threads(tmp_path, name):
    with lsm.Recorder(name and tmp_path / name) as recorder, ThreadPoolExecutor(8) as pool:
        list(
            pool.map(lambda n: recorder.add(n % 50, n % 7 > 1 if n else None, model="m", temperature=1.0), range(1000))
        )
    judge = lsm.fit(recorder).judges.loc["m / t=1"]
    assert (judge["verdicts"], judge["missing"]) == (999, 1)


class Passing:
    @lsm.hookimpl(wrapper=True)
    def judge_lsm_read(self):
        return (yield)

    @lsm.hookimpl(wrapper=True)
    def judge_lsm_parse(self):
        return (yield)

    @lsm.hookimpl(wrapper=True)
    def judge_lsm_methods(self):
        return (yield)

    @lsm.hookimpl(wrapper=True)
    def judge_lsm_verdicts(self):
        yield

    @lsm.hookimpl(wrapper=True)
    def judge_lsm_result(self):
        yield


class PassingOldStyle:
    @lsm.hookimpl(hookwrapper=True)
    def judge_lsm_read(self):
        (yield).get_result()

    @lsm.hookimpl(hookwrapper=True)
    def judge_lsm_parse(self):
        yield

    @lsm.hookimpl(hookwrapper=True)
    def judge_lsm_methods(self):
        yield

    @lsm.hookimpl(hookwrapper=True)
    def judge_lsm_verdicts(self):
        yield

    @lsm.hookimpl(hookwrapper=True)
    def judge_lsm_result(self):
        yield


def implementing(hook, function, **options):
    """A plugin of one function. It gets a copy, as a mark stays on the function."""
    copy = FunctionType(function.__code__, function.__globals__, closure=function.__closure__)
    return type("Plugin", (), {hook: staticmethod(lsm.hookimpl(**options)(copy))})()


def refuse(reply):
    raise lsm.InputError("a bad reply")


@pytest.mark.filterwarnings("error::llm_judge_lsm.PluginWarning", "error::pluggy.PluggyWarning")
@pytest.mark.parametrize("wrapper", [Passing, PassingOldStyle])
def test_a_wrapper_that_passes_everything_on_changes_nothing(plugin, tmp_path, wrapper):
    (table := tmp_path / "votes.csv").write_text("item,verdict\na,yes\na,yes\nb,no\nb,no\n")
    (damaged := tmp_path / "report.json").write_text('{"name": "n", "cases": [1], "failures": []}')
    before = lsm.read(LOG)
    plugin(wrapper())
    pd.testing.assert_frame_equal(lsm.read(LOG), before)
    assert lsm.fit(table, "majority_vote").labels["label"].tolist() == [1, 0]
    assert lsm.parse_reply("Yes.") == "yes"
    lsm.Recorder().add("c", True)
    with pytest.raises(lsm.InputError, match="damaged"):
        lsm.read(damaged)


def test_a_wrapper_changes_the_result(plugin):
    def first_item_alone():
        table = yield
        return table[table["item"] == table["item"].iloc[0]]

    def say_no():
        (yield).force_result("no")

    def add_a_method():
        return [*(yield), {"always": None}]

    plugin(implementing("judge_lsm_read", first_item_alone, wrapper=True))
    plugin(implementing("judge_lsm_parse", say_no, hookwrapper=True))
    plugin(implementing("judge_lsm_methods", add_a_method, wrapper=True))
    assert lsm.read(LOG)["item"].nunique() == 1
    assert lsm.parse_reply("Yes.") == "no"
    assert plugins().answers("judge_lsm_methods") == [{"always": None}]


def test_tryfirst_and_trylast_order_the_calls(plugin):
    heard = []
    plugin(implementing("judge_lsm_verdicts", lambda: heard.append("first"), tryfirst=True))
    plugin(implementing("judge_lsm_verdicts", lambda: heard.append("between")))
    plugin(implementing("judge_lsm_verdicts", lambda: heard.append("last"), trylast=True))
    lsm.Recorder().add("c", True)
    assert heard == ["first", "between", "last"]


def fails_before():
    raise KeyError("before")
    yield


def fails_after():
    try:
        yield
    finally:
        raise KeyError("after")


def never_yields():
    yield from ()


def yields_twice():
    with contextlib.suppress(lsm.InputError):
        yield
    yield


@pytest.mark.parametrize("style", ["wrapper", "hookwrapper"])
@pytest.mark.parametrize("broken", [fails_before, fails_after, never_yields, yields_twice])
class TestABrokenWrapper:
    def test_keeps_the_inner_result(self, plugin, broken, style):
        plugin(wrapper := implementing("judge_lsm_parse", broken, **{style: True}))
        name = plugins().manager.get_name(wrapper)
        with pytest.warns(lsm.PluginWarning, match=f'"{name}" failed in judge_lsm_parse') as caught:
            assert [lsm.parse_reply("Yes."), lsm.parse_reply("No.")] == ["yes", "no"]
        assert len(caught) == 1

    def test_keeps_the_inner_refusal(self, plugin, broken, style):
        plugin(implementing("judge_lsm_parse", refuse))
        plugin(implementing("judge_lsm_parse", broken, **{style: True}))
        with pytest.warns(lsm.PluginWarning), pytest.raises(lsm.InputError, match="a bad reply"):
            lsm.parse_reply("Yes.")


def changes_and_fails():
    (yield).force_result("no")
    raise KeyError("after")


def forces_a_fault():
    (yield).force_exception(KeyError("forced"))


@pytest.mark.parametrize("broken", [changes_and_fails, forces_a_fault])
def test_what_a_broken_wrapper_forced_is_undone(plugin, broken):
    plugin(implementing("judge_lsm_parse", broken, hookwrapper=True))
    with pytest.warns(lsm.PluginWarning, match="KeyError"):
        assert lsm.parse_reply("Yes.") == "yes"


def refuses_before():
    raise lsm.InputError("a bad reply")
    yield


def refuses_after():
    yield
    raise lsm.InputError("a bad reply")


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("style", ["wrapper", "hookwrapper"])
@pytest.mark.parametrize("refusing", [refuses_before, refuses_after])
def test_a_wrapper_may_refuse_the_input(plugin, refusing, style):
    plugin(implementing("judge_lsm_parse", refusing, **{style: True}))
    with pytest.raises(lsm.InputError, match="a bad reply"):
        lsm.parse_reply("Yes.")


def test_a_wrapper_may_answer_in_place_of_a_refusal(plugin):
    def rescue():
        try:
            return (yield)
        except lsm.InputError:
            return "no"

    plugin(implementing("judge_lsm_parse", refuse))
    plugin(implementing("judge_lsm_parse", rescue, wrapper=True))
    assert lsm.parse_reply("Yes.") == "no"


def test_the_others_answer_beside_a_broken_plugin_and_under_a_wrapper_with_no_list(plugin):
    def no_list():
        yield
        return 7

    plugin(implementing("judge_lsm_methods", lambda: {"mine": None}))
    plugin(implementing("judge_lsm_methods", lambda: 1 / 0))
    plugin(implementing("judge_lsm_methods", no_list, wrapper=True))
    with pytest.warns(lsm.PluginWarning) as caught:
        assert plugins().answers("judge_lsm_methods") == [{"mine": None}]
    assert ["ZeroDivisionError" in str(caught[0].message), "a list" in str(caught[1].message)] == [True, True]
