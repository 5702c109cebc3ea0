"""What people type first in Python: it does what was meant, or says the mend in a few lines."""

import asyncio
import pickle
import subprocess
import sys
import traceback

import numpy as np
import pandas as pd
import pytest
from lives import plain_labels, run, shown
from windows import Window

import llm_judge_lsm as lsm

LOG = run(1, 0.75, size=80)
TABLE, GOLD = shown(LOG), plain_labels(LOG, 30)
VERDICTS = list(TABLE["verdict"])
RAW = VERDICTS.count("pass") / len(VERDICTS)


def test_a_table_of_labels_in_second_place_is_gold(tmp_path):
    GOLD.to_csv(tmp_path / "gold.csv", index=False)
    named = lsm.fit(TABLE, gold=GOLD).prevalence
    assert lsm.fit(TABLE, GOLD).prevalence == lsm.fit(TABLE, str(tmp_path / "gold.csv")).prevalence == named


def test_a_table_of_verdicts_in_second_place_is_not_taken_for_gold():
    with pytest.raises(lsm.InputError, match=r"gold=labels.*lsm\.diff\(first, second\)"):
        lsm.fit(TABLE, TABLE)
    with pytest.raises(lsm.InputError, match='Did you mean "robust"'):
        lsm.fit(TABLE, "robst")


def test_a_number_in_place_of_the_file_is_the_target(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert " of 12" in Window(lsm.label(TABLE, 12)).text()
    with pytest.raises(lsm.InputError, match="target=30"):
        lsm.label(TABLE, n=12)


def test_a_labeller_stands_for_its_result(tmp_path):
    labeller = lsm.label(TABLE, tmp_path / "gold.csv", gold=GOLD)
    assert "corrected with 30 labels" in Window(lsm.dashboard(labeller)).text()
    with pytest.raises(lsm.InputError, match="takes the file that the labeller writes"):
        lsm.fit(TABLE, gold=labeller)


def test_columns_may_be_written_as_for_a_rename(cli):
    table = TABLE.rename(columns={"verdict": "ok"}).assign(other="fail")
    assert lsm.fit(table, columns={"item": "item", "ok": "verdict"}).raw.value == pytest.approx(RAW)
    table.to_csv("run.csv", index=False)
    code, printed = cli("fit", "run.csv", "--column", "ok=verdict")
    assert code == 2 and "Say --column verdict=ok" in printed


@pytest.mark.parametrize(
    "verdicts",
    [
        VERDICTS,
        [*VERDICTS, None],
        np.array(VERDICTS) == "pass",
        pd.concat([TABLE["verdict"], TABLE["verdict"]]),
        {"item": list(TABLE["item"]), "judge_said": VERDICTS},
    ],
)
def test_plain_verdicts_are_an_item_each(verdicts):
    table = lsm.read(verdicts)
    assert table["verdict"].mean() == pytest.approx(RAW) and table["item"].is_unique


def test_a_list_of_labels_goes_by_place_only_beside_a_list_as_long():
    labels = [*LOG["should"][:30], *[None] * 50]
    table = lsm.read(VERDICTS, gold=labels).set_index("item")
    assert list(table["gold"].dropna().sort_index()) == list(LOG["should"][:30] == "pass")
    for verdicts, gold in ((VERDICTS, labels[:30]), (TABLE, labels)):
        with pytest.raises(lsm.InputError, match="which item each label is for"):
            lsm.fit(verdicts, gold=gold)


def test_names_of_files_are_not_taken_for_verdicts():
    with pytest.raises(lsm.InputError, match="given twice"):
        lsm.fit(["absent.csv", "absent.csv"])
    with pytest.raises(lsm.InputError, match=r"pd\.DataFrame\(rows"):
        lsm.fit([[1, 0], [1, 1]])


def frames_of(error):
    return [frame.filename for frame in traceback.extract_tb(error.__traceback__)]


@pytest.mark.parametrize(
    "slip",
    [
        lambda result: lsm.fit("absent.csv"),
        lambda result: lsm.gate(result, 0.8),
        lambda result: result.apply("absent.csv"),
        lambda result: result.mean_score,
    ],
)
def test_our_errors_end_at_the_users_line(slip, result):
    with pytest.raises((lsm.InputError, TypeError)) as raised:
        slip(result)
    assert set(frames_of(raised.value)) == {__file__}
    assert "During handling" not in "".join(traceback.format_exception(raised.value))


def test_so_do_those_that_are_awaited(tmp_path):
    with pytest.raises(lsm.InputError) as raised:
        asyncio.run(lsm.acollect("absent.csv", out=tmp_path / "log.jsonl"))
    assert not [name for name in frames_of(raised.value) if name.endswith(("collect.py", "entrance.py"))]


@pytest.mark.parametrize("bug", [TypeError, KeyError])
def test_a_bug_keeps_its_traceback(monkeypatch, bug):
    def broken(*_):
        raise bug

    monkeypatch.setattr("llm_judge_lsm.api.verbs.interpret", broken)
    with pytest.raises(bug) as raised:
        lsm.read(TABLE)
    assert any(name.endswith("verbs.py") for name in frames_of(raised.value))


def test_a_warning_names_the_users_line_and_a_verb_can_be_pickled():
    with pytest.warns(lsm.JudgeWarning) as warned:
        lsm.fit(TABLE)
        lsm.overview(TABLE)
    assert [warning.filename for warning in warned] == [__file__] * 2
    assert pickle.loads(pickle.dumps(lsm.fit)) is lsm.fit


@pytest.mark.slow
def test_a_script_and_ipython_print_a_few_lines(tmp_path, monkeypatch):
    pytest.importorskip("IPython")
    monkeypatch.setenv("IPYTHONDIR", str(tmp_path))
    program = "import llm_judge_lsm as lsm; lsm.fit('absent.csv')"

    def printed(*flags):
        done = subprocess.run([sys.executable, *flags, "-c", program], capture_output=True, text=True, check=False)
        assert "absent.csv: cannot be read" in done.stdout + done.stderr
        return (done.stdout + done.stderr).strip().splitlines()

    assert len(printed()) <= 5 and len(printed("-m", "IPython")) <= 8
    assert len(printed("-X", "dev")) > 20
