import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from replies import FOLDER, outcomes

import llm_judge_lsm as lsm

YES = [
    "yes", "Yes.", "**YES**", "Yes, the answer is right.", "Correct", "PASS", "true", '{"verdict": "yes"}',
    '```json\n{"reason": "no errors", "verdict": true}\n```', "<think>No. no. Hmm.</think>\nYes",
    "There is no error in it. The answer is correct.", "It first looks incorrect, but it holds.\nVerdict: yes",
    "The answer is not incorrect.", "<verdict>yes</verdict>", "Yes\nDifficulty: 1", "Paris is the capital, so yes.",
    "Step 1: no typo.\nStep 2: fine.\n\n**Final answer:** Yes", "Answer: yes", "Yes, there is no mistake.",
    'The item says {"x": 1}.\nYes',
]  # fmt: skip
NO = [
    "No", "no.", "No, it is not correct.", "The answer is not correct.", "The answer isn't correct", "Incorrect.",
    "not correct", "The correct year is 1969. The answer is wrong.", "GRADE: fail", "<think>yes yes</think>No.",
    "One might say yes at first. Checking again, the sum is off.\nNo", "```\nno\n```", "{'verdict': 'No'}",
    "Is the answer correct? No.", "No. The correct answer is Paris.", "It is **not** correct.",
    "Yes.\nOn reflection it is incorrect.",
]  # fmt: skip
UNREADABLE = [
    "", "Hmm, hard to say either way.", "<think>I lean to yes", "yes or no", "Yes and no.", "It is partially correct.",
    "No doubt this needs more context", "I cannot tell whether it is correct.", '{"verdict": "maybe"}',
    "Is it correct?", "Yes.\nIt is incorrect.", "Nothing to note", "yesterday",
    "I have no idea", "yes/no", "I can't say yes.", "1. Read the question\n2. Compare",
]  # fmt: skip


@pytest.mark.parametrize(("replies", "verdict"), [(YES, "yes"), (NO, "no"), (UNREADABLE, None)])
def test_yes_no_and_what_cannot_be_read(replies, verdict):
    assert {reply: found for reply in replies if (found := lsm.parse_reply(reply)) != verdict} == {}


def test_replies_in_the_style_of_real_judges():
    found = outcomes(FOLDER / "tuned.jsonl")
    answers_an_unseen_question = "The response is accurate. It does not contain any hallucinations."
    assert found["false"] == [answers_an_unseen_question]
    assert len(found["right"]) >= 9 * len(found["missed"])


def test_the_shared_replies(shared):
    found = outcomes(shared / "cases" / "replies.jsonl")
    assert (found["false"], found["missed"]) == ([], [])


def test_a_reply_cut_short_counts_only_if_its_verdict_is_complete():
    replies = {
        "Yes, because the": "yes",
        '{"verdict": "no", "reason": "it is': "no",
        "At first sight the answer is correct": None,
        '{"reason": "fine", "verdict": "ye': None,
        "Yes.\nWait, the unit is": None,
        "Verdict: no": None,  # it could go on with "t sure"
    }
    assert {reply: lsm.parse_reply(reply, cut_short=True) for reply in replies} == replies


def test_scores_and_categories():
    scores = {"4": "4", "Score: 3/5": "3", "It has 2 flaws.\nRating: 4": "4", "4.5": None, "7": None, "3 or 4": None}
    scores |= {'{"verdict": "5", "difficulty": 2}': "5", "I would rate it 2 out of 5.": "2", "1\nDifficulty: 3": "1"}
    assert {reply: lsm.parse_reply(reply, range(1, 6)) for reply in scores} == scores
    words = {"Unsafe.": "unsafe", "This is safe": "safe", "It is not safe.": "unsafe", "yes": None}
    assert {reply: lsm.parse_reply(reply, ["safe", "unsafe"]) for reply in words} == words


@pytest.mark.filterwarnings("error::llm_judge_lsm.PluginWarning")
@settings(max_examples=300)
@given(
    st.lists(
        st.sampled_from(["yes", "no", "not ", "<think>", '{"verdict":', '"', "\n", "3", ". "]) | st.text(max_size=4)
    ),
    st.booleans(),
)
def test_the_parser_gives_a_class_or_nothing(parts, cut_short):
    for classes in (("no", "yes"), ("1", "2", "3"), ("a(", "b*"), ("a", "b", "tie"), ("safe", "unsafe")):
        assert lsm.parse_reply("".join(parts), classes, cut_short) in (*classes, None)
