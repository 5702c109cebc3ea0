import pytest
import sums
from sums import said, tally

import llm_judge_lsm as lsm


def test_each_turn_of_each_model_is_rated_once(frame):
    table = frame(sums.mt_bench() + sums.mt_bench("rival"), "jsonl")
    assert (len(table), tally(table, "verdict"), set(table["repeat"])) == (48, {8.5: 32, 2: 12}, {1})
    assert [table[name].nunique() for name in ("item", "case", "system", "model")] == [24, 12, 2, 1]
    assert "prompt" not in table


def test_the_texts_come_from_the_judges_prompt(frame):
    table = frame(sums.mt_bench(), "jsonl")
    shown = table.loc[1, ["input", "output", "reference", "rubric"]].tolist()
    assert shown == ["1 plus 1?", "That makes 2.", "2", sums.RUBRIC]
    assert table.loc[2, "output"] == "Yes." and table.loc[2, "input"].endswith("That makes 2.\n\n### User:\nSure?")


def test_a_second_run_is_a_repeat_only_on_the_same_prompt(saved):
    again = sums.mt_bench()
    again[2]["user_prompt"] = "Rate another answer."
    table = lsm.read(saved(sums.mt_bench() + again, "jsonl"), threshold=7)
    assert (table["item"].nunique(), tally(table, "verdict")) == (25, {1: 32, 0: 12})


def test_early_arena_hard_names_no_judge_and_no_turn(frame):
    lines = [
        {"question_id": case.id, "model": "m", "user_prompt": "?", "judgment": "", "score": 7} for case in sums.SUMS
    ]
    assert tally(frame(lines, "jsonl"), "verdict") == {7: 12}


def test_both_orders_of_a_pair_are_one_item(frame):
    table = frame(sums.mt_bench_pairs(), "jsonl")
    assert (table["item"].nunique(), "output" in table) == (12, False)
    assert tally(table[table["order"] == "ab"], "verdict") == {"a": 11}
    assert tally(table[table["order"] == "ba"], "verdict") == {"a": 9, "b": 3}
    assert table.loc[2, ["system_a", "output_a", "output_b"]].tolist() == ["pupil", "That makes 2.", "Pass."]


def test_a_pair_keeps_its_sides_and_another_pair_is_another_item(frame, saved):
    line = sums.mt_bench_pairs()[1]
    swapped = {"model_1": "rival", "model_2": "pupil", "g1_winner": "model_2", "g2_winner": "model_2"}
    swapped["g1_user_prompt"] = sums.both_answers(sums.SUMS[1], "Pass.", sums.SUMS[1].answer)
    path = saved([line, line | swapped, line | {"model_2": "third"}], "jsonl")
    table = frame(path)
    assert (tally(table, "verdict"), *lsm.read(path)[["item", "case"]].nunique()) == ({"a": 6}, 2, 1)
    assert table["order"].tolist()[:4] == ["ab", "ba", "ba", "ab"]


def test_arena_hard_shows_the_baseline_first(frame):
    table = frame(sums.arena_hard(), "jsonl")
    assert (len(table), tally(table, "verdict")) == (24, {"a": 17, "b": 3, "tie": 3})
    assert table.loc[1, ["system_a", "output_a", "order"]].tolist() == ["pupil", "That makes 2.", "ba"]


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_alpaca_eval_has_the_model_under_test_as_a(frame, suffix):
    table = frame(sums.alpaca_eval(), suffix)
    assert (len(table), tally(table, "verdict")) == (12, {"a": 6, "b": 3, "tie": 2})
    assert table.loc[1, ["system_a", "output_a", "model"]].tolist() == ["pupil", "That makes 2.", "judge"]


def test_a_weighted_preference_counts_for_its_side(frame):
    table = frame(sums.alpaca_eval([1.9] * 7 + [1.0001] * 4 + [-1]))
    assert tally(table, "verdict") == {"a": 7, "b": 4} and "weighted" in said(table)
