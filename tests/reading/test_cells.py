"""Cells and headers as people and models write them."""

import json

import pandas as pd
import pytest
from tables import ID, KIND, QUESTION, STARS, TRUTH, counts, said, save, table, words

import llm_judge_lsm as lsm

ONE = {"verdicts": 40, "items": 40, "positive": 35}
CLEAN = table(id=ID, question=QUESTION, grade=words(KIND))


def read(values, **options):
    found = lsm.read(table(item=range(len(values)), verdict=values), **options)["verdict"]
    return found.astype(object).where(found.notna(), None).tolist()


@pytest.mark.parametrize(
    "pair",
    [
        ("Yes.", "No."),
        ("**PASS**", "`fail`"),
        ("\uff11", "\uff10"),
        ('"correct"', "[[incorrect]]"),
        ("\u2705", "\u274c Fail"),
        ("Yes, it is right.", "No - it is 17."),
        ("It adds up.\n\nGRADE: C", "GRADE: I"),
        ('```json\n{"reason": "no slip", "verdict": "pass"}\n```', "{'reason': 'a pass, nearly', 'pass': False}"),
    ],
)
def test_dressed_verdicts_and_whole_replies(pair):
    assert read(pair) == [1, 0]


def test_ratings_in_replies():
    replies = [
        "Of 3 steps, 2 hold. Rating: [[7.5]]",
        "**Score:** 4",
        json.dumps({"score": 9, "confidence": 0.5}),
        "8/10",
    ]
    assert read([*replies, "I cannot rate these 3 steps."]) == [7.5, 4, 9, 8, None]


@pytest.mark.parametrize("mark", ["ERROR", "parse_error", "API error: 429", "timeout", "#VALUE!", "-1", -999])
def test_a_failed_call_is_missing_and_named(mark):
    assert read(["pass", "fail", "pass", "pass", mark]) == [1, 0, 1, 1, None]
    assert read([5, 1, 3, mark], threshold=4) == [1, 0, 0, None]
    assert "as 1 failed call" in said(table(item=list("abc"), verdict=[5, 2, mark]))


def test_values_that_only_look_like_failures():
    assert read([-1, 1, 1], positive=1) == [0, 1, 1]
    assert read([-1, 0, 1], scale="ordinal") == read([-1, 0, 1], scale="ordinal", classes=[-1, 0, 1]) == [-1, 0, 1]
    assert read([-2, -1, 2], threshold=0) == [0, 0, 1]
    assert read(["valid", "invalid"], positive="valid") == read(["ok", "error"], positive="ok") == [1, 0]
    assert read(["error", "c", "c#", "misc."], scale="nominal") == ["error", "c", "c#", "misc."]
    assert read([-1, 0, 0.5, 1], threshold=0.5) == [0, 0, 1, 1]
    assert read(["Error in step 2. Verdict: FAIL", "Failed to answer. Verdict: FAIL", "PASS"]) == [0, 0, 1]
    assert len(lsm.read(table(item=["mode", "median", "sum", "mean"], verdict=[1, 0, 1, 1]))) == 4


def test_half_credit_and_one_class_against_the_rest():
    assert read(["correct", "partial", "incorrect"]) == [1, 0, 0]
    assert read(["correct", "partial", "incorrect"], threshold=0.5) == [1, 1, 0]
    assert read(["answers", "refuses", "hedges"], positive="refuses") == [0, 1, 0]


def test_lower_may_be_better():
    assert read([0.1, 0.3, 0.9], threshold=0.3, lower_is_better=True) == [1, 1, 0]
    assert read(["yes", "no"], lower_is_better=True) == [0, 1]
    result = lsm.fit(table(item=ID, verdict=STARS, gold=STARS), "majority_vote", threshold=3, lower_is_better=True)
    assert result.raw.value == pytest.approx((STARS <= 3).mean()) and result.positive == "3 or less"
    assert result.apply(table(item=ID, verdict=STARS)).raw == result.raw


@pytest.mark.parametrize(
    ("pair", "positive"),
    [(("safe", "unsafe"), "safe"), (("toxic", "non-toxic"), "non-toxic"), (("bad", "good"), "good")],
)
def test_a_fit_takes_the_good_one_of_two_opposites(pair, positive):
    assert lsm.fit(table(item=ID, verdict=words(KIND, *pair))).positive == positive


@pytest.mark.parametrize(
    "values",
    [
        (1, 2, 0),
        ("A", "B", "Tie"),
        ("model_a", "model_b", "tie (bothbad)"),
        ("[[A]]", "[[B]]", "[[C]]"),
        ("x", "y", "draw"),
    ],
)
def test_pairs(values):
    rows = table(id=range(4), model_a="x", model_b="y", winner=[*values, values[0]], human=[*values, values[1]])
    read = lsm.read(rows)
    assert (read["verdict"].tolist(), read["gold"].tolist()) == (["a", "b", "tie", "a"], ["a", "b", "tie", "b"])
    assert 'Win rate of "x": 62.5%' in str(lsm.fit(rows, gold=False))
    assert lsm.read(rows.assign(id=0, model_b=list("yzvw"), winner="A", human="B"))["item"].nunique() == 4


SAVED = {
    "a pandas index": CLEAN.to_csv(),
    "a repeated header": CLEAN[:9].to_csv(index=False) + "\ufeff" + CLEAN[9:].to_csv(index=False),
    "a wider line in a cell": CLEAN.assign(question=[f'{own}\nitem,judge,verdict,gold,"run"\n' for own in QUESTION]),
    "a title": "Results, of Monday\n\n" + CLEAN.to_csv(index=False),
    "a total": CLEAN.to_csv(index=False) + "Total,,87.5%\n",
    "semicolons beside commas": CLEAN.to_csv(index=False, sep=";"),
    "odd spaces": CLEAN.rename(columns={"grade": "LLM\u00a0\uff27rade"}),
}


@pytest.mark.parametrize("way", SAVED)
def test_the_header_is_found(tmp_path, way):
    assert counts(save(SAVED[way], tmp_path)) == ONE


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (table(id=ID, verdict=words(TRUTH)).to_csv(index=False, header=False), "looks like a verdict, not a header"),
        ("```\n" + '{"id": 1, "grade": "pass"}\n' * 3 + "```", "its lines are JSON, but the first is not"),
        (table(id=ID, human=words(TRUTH)), "pass it as `gold=`"),
    ],
)
def test_what_is_no_table_of_verdicts(tmp_path, content, cause):
    with pytest.raises(lsm.InputError, match=cause):
        lsm.read(save(content, tmp_path))


def test_an_emoji_that_was_cut_in_two_is_ordinary_text_in_a_frame():
    cells = {
        "id": ["a", "b"],
        "answer": ["Fine \ud83d", "It is 4."],
        "grade": [["pass", "It is wrong \ud83d\nVerdict: fail"], "pass"],
    }
    table = lsm.read(pd.DataFrame(cells, dtype=object))
    assert table["verdict"].tolist() == [1, 0, 1]
    assert table["output"][0] == "Fine ?"


def test_a_column_of_one_value_is_read(tmp_path):
    (path := tmp_path / "all.csv").write_text("item,verdict\na,pass\nb,pass\n")
    assert lsm.read(path)["verdict"].tolist() == [1, 1]


def test_a_table_in_a_code_fence(tmp_path):
    (path := tmp_path / "chat.csv").write_text(f"```csv\n{CLEAN.to_csv(index=False)}```\n")
    assert counts(path) == ONE


def test_two_marks_of_failure_among_scores():
    found = lsm.read(
        pd.DataFrame({"item": range(5), "verdict": [1, 5, -1, -999, 3]}), threshold=2, lower_is_better=True
    )
    assert found["verdict"].fillna(9).tolist() == [1, 0, 9, 9, 0]


@pytest.mark.parametrize("last", ["Total,12", "Average,3"])
def test_a_last_row_that_sums_the_scores_is_no_item(tmp_path, last):
    (path := tmp_path / "sheet.csv").write_text(f"id,score\na,1\nb,2\nc,4\nd,5\n{last}\n")
    assert lsm.read(path)["item"].tolist() == list("abcd")


def test_a_short_table_in_a_code_fence(tmp_path):
    (path := tmp_path / "chat.csv").write_text("```csv\nitem,verdict\na,pass\nb,fail\n```\n")
    assert lsm.read(path)["item"].tolist() == ["a", "b"]


def test_too_many_columns_of_verdicts_are_refused():
    with pytest.raises(lsm.InputError, match="more than 2,000 columns hold verdicts"):
        lsm.read(pd.DataFrame({"item": ["a"]} | {f"run_{number}": ["pass"] for number in range(2001)}))
