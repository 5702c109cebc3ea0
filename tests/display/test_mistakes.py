"""The Mistakes view, against counts made with pandas."""

import pandas as pd
import pytest
from simulated import preferences
from windows import Window

import llm_judge_lsm as lsm


@pytest.fixture(scope="module")
def log():
    """Simulated: three prompts with a verdict and a reason each, and gold on a third of the items."""
    table = lsm.simulate(items=240, repeats=1, fpr=[0.3, 0.1, 0.2], fnr=[0.2, 0.05, 0.2], labelled=80, seed=2)
    prompt = table["judge"].map({"judge-1": "old", "judge-2": "new", "judge-3": "third"})
    words = {name: table[name].map({0: "fail", 1: "pass"}) for name in ("verdict", "gold")}
    about = {
        "topic": table["item"].str[-1].map(lambda digit: "maths" if digit < "3" else "code"),
        "output": table["item"],
    }
    return pd.DataFrame(
        {"item": table["item"], "prompt": prompt, **words, **about, "reason": prompt + " on " + table["item"]}
    )


@pytest.fixture(scope="module")
def wide(log):
    return log.pivot(index="item", columns="prompt", values="verdict").join(
        log.groupby("item")[["gold", "topic"]].first()
    )


@pytest.fixture
def board(log, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Window(lsm.dashboard(log)).set(tab="Mistakes", judge="old")


def items(rows):
    return set(rows.index)


def test_each_count_leads_to_its_items_with_the_reason_open(board, wide):
    passes, fails = wide.query("gold == 'fail' and old == 'pass'"), wide.query("gold == 'pass' and old == 'fail'")
    assert f"of 80 labelled items: {len(passes)} false passes and {len(fails)} false fails" in board.text()
    assert items(board.exported()) == items(passes) | items(fails)
    table = board.set(group="0 1").exported()
    assert items(table) == items(passes) and (table["old reason"] == "old on " + table.index).all()
    assert set(table["old said"] + " " + table["gold"]) == {"pass fail"}
    assert board.html.count('class="reasons" open') == len(board.cards) and "new on" not in board.text()


def test_a_slice_narrows_the_items(board, wide):
    maths = wide.dropna().query("topic == 'maths'")
    passes, fails = (((maths["gold"] == truth) & (maths["old"] != truth)).sum() for truth in ("fail", "pass"))
    assert f"maths {len(maths)} {passes} {fails} {(passes + fails) / len(maths):.1%}" in board.text()
    assert items(board.set(slice="maths").exported()) == items(maths.query("gold != old"))


def test_what_a_new_prompt_fixed_and_broke(board, wide):
    board.set(judge="new")
    labelled = wide.dropna()
    assert items(board.set(group="fixed").exported()) == items(labelled.query("old != gold and new == gold"))
    assert "old on" in board.text() and "new on" in board.text()
    assert items(board.set(group="broke").exported()) == items(labelled.query("old == gold and new != gold"))
    assert items(board.set(group="changed").exported()) == items(wide[wide["gold"].isna()].query("old != new"))


def test_without_gold_the_others_stand_in_and_it_says_so(log, wide, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    board = Window(lsm.dashboard(log, gold=False)).set(tab="Mistakes", judge="old")
    assert "Against the other judges, and not gold" in board.text() and "false pass" not in board.text("view")
    assert items(board.exported()) == items(wide.query("new == third and old != new"))
    two = Window(lsm.dashboard(log[log["prompt"] != "third"], gold=False)).set(tab="Mistakes")
    assert "only gold can say which is right" in two.text() and "broke" not in two.text()


def test_an_even_split_is_a_split_and_a_failed_call_is_nothing():
    table = {"item": list("aabbccdd"), "verdict": [1, 0, 1, 0, 1, 1, None, None], "gold": [1, 1, 0, 0, 1, 1, 0, 0]}
    assert (
        "wrong in 2 of its 6 verdicts on 3 labelled items that it gave a verdict on. Its commonest verdict is wrong on "
        "0 items. Its verdicts are split on 2 items." in Window(lsm.dashboard(table)).text()
    )


def test_the_export_has_the_reason_for_each_verdict_of_a_split():
    table = {"item": list("aabb"), "verdict": ["yes", "no", "no", "no"], "reason": ["Apt", "Rude", "Off", "Wrong"]}
    exported = Window(lsm.dashboard(table, gold={"a": "yes", "b": "yes"})).exported()
    assert exported["judge reason"].to_dict() == {"a": "yes: Apt\nno: Rude", "b": "Off"}


@pytest.mark.slow
def test_reasons_stay_whole_and_come_along_from_each_systems_run(log):
    old = log[log["prompt"] == "old"]
    runs = {name: old.assign(output=name, reason="so " * 2000 + "in the end") for name in ("a", "b")}
    board = Window(lsm.dashboard(runs)).set(tab="Mistakes")
    assert board.text("view").count("so in the end") == len(board.cards) == 10


def test_pairs_count_verdicts_as_the_summary_does_and_a_split_is_called_one():
    table = preferences({"new": 0.5, "old": 0}, items=120, labelled=60)
    board, labelled = Window(lsm.dashboard(table)).set(tab="Mistakes"), table.dropna()
    wide = labelled.pivot(index=["item", "gold"], columns="order", values="verdict").reset_index("gold")
    split, wrong = wide.query("ab != ba"), wide.query("ab == ba != gold")
    assert "of its verdicts" in board.text("summary")
    assert f"wrong in {(labelled['verdict'] != labelled['gold']).sum()} of its 120 verdicts" in board.text()
    assert f"is wrong on {len(wrong)} pair" in board.text() and f"split on {len(split)} pairs" in board.text()
    exported = board.exported()
    assert exported["judge said"].to_dict() == wrong["ab"].to_dict() | dict.fromkeys(split.index, "split")
    votes = split["ab"] + " in the order ab, " + split["ba"] + " in the order ba"
    assert exported["judge votes"][split.index].tolist() == votes.tolist()
