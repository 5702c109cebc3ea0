import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import llm_judge_lsm as lsm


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
