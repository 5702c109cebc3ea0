"""The sheets on which a person adds gold."""

import numpy as np
import pandas as pd
from tables import ANSWER, ID, KIND, QUESTION, STARS, table, words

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
    assert list(sheet) == ["item", "gold", "gold_source", "gold_draw"]
    assert result.labels["gold"][sheet["item"]].isna().all()


def test_the_sheet_holds_what_a_person_needs_and_nothing_of_the_judges():
    needed = {
        "input": QUESTION,
        "output": ANSWER,
        "reference": "8 each",
        "contexts": "A spider has 8.",
        "rubric": "Count.",
    }
    wrote = {"judge_confidence": 0.9, "explanation": ANSWER, "stars": STARS, "ok": words(KIND, "fine", "off")}
    wrote |= {"transcript": [f"{answer} Rating: [[3]]" for answer in ANSWER], "x": STARS / 5}
    wrote |= {"mode": np.where(KIND, None, "miscount"), "summary": [f"The response has {n} slips." for n in STARS]}
    log = table(item=ID, verdict=words(KIND), topic=["sums", "legs"] * 20, **needed, **wrote)
    assert list(lsm.fit(log).sample()) == ["item", "topic", *needed, "gold", "gold_source", "gold_draw"]
