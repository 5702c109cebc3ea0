"""The sheets on which a person adds gold."""

import pandas as pd

import llm_judge_lsm as lsm


def test_review_labels_correct_their_items_and_leave_the_rates(verdicts, result):
    queue = result.review_queue(20)
    assert (queue["p"] - 0.5).abs().max() <= (result.labels["p"].drop(queue["item"]) - 0.5).abs().min()
    reviewed = lsm.fit(verdicts, gold=queue.assign(gold="yes"))
    assert (reviewed.labels["p"][queue["item"]] == 1).all()
    pd.testing.assert_frame_equal(reviewed.judges, result.judges)


def test_the_sample_is_seeded_unlabelled_and_blind(result):
    sheet = result.sample(25, seed=3)
    assert sheet.equals(result.sample(25, seed=3)) and not sheet.equals(result.sample(25))
    assert (list(sheet), result.labels["gold"][sheet["item"]].isna().all()) == (["item", "gold", "gold_source"], True)
