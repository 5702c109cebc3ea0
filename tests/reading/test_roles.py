"""Tables as people lay them out, read with no option."""

import json

import numpy as np
import pandas as pd
import pytest
from tables import ANSWER, HARSH, ID, KIND, QUESTION, SECOND, STARS, TRUTH, N, counts, said, save, stacked, table, words

import llm_judge_lsm as lsm

ONE = {"verdicts": 40, "items": 40, "positive": 35}
TWO = {"verdicts": 80, "items": 40, "positive": 59}
GOLD, JUDGES, CRITERIA = ONE | {"gold": 40}, TWO | {"judge": 2}, TWO | {"criterion": 2}
SYSTEMS = TWO | {"items": 80, "system": 2}
OTHER = [answer.replace("They have", "It is") for answer in ANSWER]
KINDLY, HARSHLY, TRULY = words(KIND), words(HARSH), words(TRUTH)


def both(name, first, second, column="verdict", **shared):
    return stacked(name, {first: {column: KINDLY}, second: {column: HARSHLY}}, **shared)


def records(**columns):
    return table(**columns).to_dict("records")


TABLES = {
    "own names": (table(sample_id=ID, llm_label=KINDLY, human_label=TRULY), GOLD),
    "camel case": (table(TestId=ID, judgeVerdict=KINDLY, **{"SME Review": TRULY}), GOLD),
    "no ids": (table(prediction=1 * KIND, ground_truth=1 * TRUTH), GOLD),
    "label beside a prediction": (table(id=ID, label=1 * TRUTH, pred=1 * KIND), GOLD),
    "a status beside a flag": (table(id=ID, finished=True, status=KINDLY), ONE),
    "a session's messages": (table(session_id=np.arange(N) // 4, verdict=KINDLY), ONE),
    "an unnamed code": (both("grader", "a", "b", gid=ID).rename(columns={"gid": "slug"}), JUDGES),
    "label alone": (table(id=ID, label=KINDLY), ONE),
    "judge holds the verdicts": (table(id=ID, judge=KINDLY, human=TRULY, match=KIND == TRUTH), GOLD),
    "a score and its pass": (table(id=ID, score=STARS, passed=KIND, latency=STARS), ONE),
    "a reference is no gold": (table(id=ID, answer=ANSWER, ground_truth=OTHER, grade=KINDLY), ONE),
    "nor is one called gold": (table(item=ID, gold=OTHER, verdict=KINDLY), ONE),
    "nor a yes to the question": (
        table(id=ID, answer=words(HARSH, "yes", "no"), expected=words(TRUTH, "yes", "no"), judge_grade=KINDLY),
        ONE,
    ),
    "nor the verdict again": (table(id=ID, judge_passed=KIND, label=KINDLY), ONE),
    "agreeing is gold": (table(id=ID, judge_pass=KIND, human=words(KIND == TRUTH, "agree", "disagree")), GOLD),
    "the prompt is the question": (table(item=ID, prompt=QUESTION, verdict=KINDLY, gold=TRULY), GOLD),
    "the prompt is the rubric": (both("prompt", "Be kind.", "Be harsh.", item=ID), JUDGES),
    "difficulty in words": (table(item=ID, difficulty=words(TRUTH, "easy", "hard"), verdict=KINDLY), ONE),
    "a column of graders": (both("grader", "a", "b", item=ID), JUDGES),
    "a row id beside the item's": (
        both("judge_model", "a", "b", "result", question_id=ID).assign(id=range(80)),
        JUDGES,
    ),
    "text for an id": (both("evaluator", "a", "b", "grade", question=QUESTION, answer=ANSWER), JUDGES),
    "a few short questions": (
        both("evaluator", "a", "b", "grade", question=[f"Is {row} a prime number?" for row in range(N)])
        .groupby("evaluator")
        .head(12),
        {"verdicts": 24, "items": 12, "positive": int(KIND[:12].sum() + HARSH[:12].sum()), "judge": 2},
    ),
    "two ids": (table(query_id=np.arange(N) // 5, doc_id=np.arange(N) % 5, llm_label=KINDLY), ONE),
    "turns": (both("turn", 1, 2, "result", conversation_id=ID), TWO | {"items": 80}),
    "a column of metrics": (both("metric", "depth", "wit", item=ID), CRITERIA),
    "metrics by their values": (both("what", "fluency", "relevance", "result", id=ID), CRITERIA),
    "systems share ids": (both("system", "old", "new", item=ID), SYSTEMS),
    "even with one output": (both("system", "old", "new", item=ID, output=ANSWER), SYSTEMS),
    "models beside a judge": (both("model", "a", "b", "score", question_id=ID, judge="j"), SYSTEMS),
    "models with their outputs": (both("model", "a", "b", item=ID).assign(response=ANSWER + OTHER), SYSTEMS),
    "models with their gold": (both("model", "a", "b", item=ID).assign(gold=TRULY + HARSHLY), SYSTEMS | {"gold": 80}),
    "models of one output": (both("model", "a", "b", "grade", id=ID, response=ANSWER), JUDGES),
    "a column a judge": (table(id=ID, **{"gpt-4o": KINDLY, "llama-3-8b": HARSHLY}, human=TRULY), JUDGES | {"gold": 40}),
    "numbered judges": (table(id=ID, judge_1=KINDLY, judge_2=HARSHLY), JUDGES),
    "a column a criterion": (
        table(id=ID, tone=KINDLY, human_tone=TRULY, cites=HARSHLY, human_cites=TRULY),
        CRITERIA | {"gold": 80},
    ),
    "criteria by their ending": (table(id=ID, plan_score=1 * KIND, wit_score=1 * HARSH, mean_score=0.5), CRITERIA),
    "a column a system": (table(id=ID, a_answer=ANSWER, a_grade=KINDLY, b_answer=OTHER, b_grade=HARSHLY), SYSTEMS),
    "judges by criteria": (
        table(id=ID, answer=ANSWER, gpt4_tone=KINDLY, gpt4_depth=HARSHLY, claude_tone=KINDLY, claude_depth=HARSHLY),
        {"verdicts": 160, "items": 40, "positive": 118, "judge": 2, "criterion": 2},
    ),
    "a column a person": (table(item=ID, verdict=KINDLY, human_a=TRULY, human_b=words(SECOND)), ONE | {"gold": 36}),
    "a majority": (table(id=ID, llm=KINDLY, rater_1=TRULY, rater_2=words(SECOND), rater_3=TRULY), GOLD),
    "a row a person": (
        stacked("annotator", {"a": {"gold": TRULY}, "b": {"gold": words(SECOND)}}, item=ID, verdict=KINDLY),
        ONE | {"gold": 36},
    ),
    "people among the judges": (
        stacked("rater", {"gpt-4o": {"label": KINDLY}, "expert_1": {"label": TRULY}}, id=ID),
        GOLD,
    ),
    "a column says who is human": (
        stacked("source", {"llm": {"rater": "x", "label": KINDLY}, "human": {"rater": "y", "label": TRULY}}, id=ID),
        GOLD,
    ),
    "a list of objects": (
        [
            {"item": i, "judgments": [{"judge": "a", "verdict": a}, {"judge": "b", "verdict": b}]}
            for i, a, b in zip(ID, KINDLY, HARSHLY, strict=True)
        ],
        JUDGES,
    ),
    "a list of people": (
        [
            {"id": i, "llm": a, "humans": [{"label": b}, {"label": c}]}
            for i, a, b, c in zip(ID, KIND, TRUTH, SECOND, strict=True)
        ],
        ONE | {"gold": 36},
    ),
    "keyed by id": ({i: {"verdict": a, "human": b} for i, a, b in zip(ID, KINDLY, TRULY, strict=True)}, GOLD),
    "only ids and verdicts": (dict(zip(ID, KINDLY, strict=True)), ONE),
    "keyed by criterion": (
        [
            {"id": i, "checks": {"wit": {"pass": a, "why": "so"}, "pace": {"pass": b, "why": "so"}}}
            for i, a, b in zip(ID, KIND, HARSH, strict=True)
        ],
        CRITERIA,
    ),
    "within a summary": ({"summary": {"n": N}, "run": {"results": records(id=ID, passed=KIND)}}, ONE),
    "objects in cells": (
        table(id=ID, evaluation=[json.dumps({"tone": a, "depth": b}) for a, b in zip(KINDLY, HARSHLY, strict=True)]),
        CRITERIA,
    ),
    "replies in cells": (
        table(id=ID, judge_response=[f"I counted {n}.\n\nVerdict: {own}" for n, own in enumerate(KINDLY)]),
        ONE,
    ),
}


@pytest.mark.parametrize("name", TABLES)
def test_a_table_is_worked_out(tmp_path, name):
    content, expected = TABLES[name]
    assert counts(save(content, tmp_path)) == expected
    if isinstance(content, pd.DataFrame):
        assert counts(content.sample(frac=1, random_state=0)) == expected


@pytest.mark.parametrize("name", TABLES)
def test_the_clean_table_reads_as_its_source_did(cli, tmp_path, name):
    content, expected = TABLES[name]
    code, printed = cli("read", save(content, tmp_path), "--out", "clean.csv")
    assert (code, f"{expected['verdicts']} verdicts on {expected['items']} items" in printed) == (0, True)
    assert "Columns read: " in printed and "--column ROLE=NAME" in printed
    assert counts("clean.csv") == counts(lsm.read("run.csv")) == expected


def test_each_cell_goes_with_its_own_item_judge_and_criterion():
    read = lsm.read(TABLES["judges by criteria"][0].assign(claude_tone=TRULY, human_depth=words(SECOND)))
    cells = read.set_index(["judge", "criterion", "item"]).sort_index()
    assert cells.loc["claude", "tone"]["verdict"].tolist() == TRUTH.tolist()
    assert cells.loc["gpt4", "depth"]["verdict"].tolist() == HARSH.tolist()
    assert cells.loc["gpt4", "depth"]["gold"].tolist() == SECOND.tolist()
    assert cells.loc["gpt4", "tone"]["gold"].isna().all()
    assert lsm.read(TABLES["agreeing is gold"][0])["gold"].tolist() == TRUTH.tolist()


def test_systems_are_paired_by_case_and_take_gold_by_system_or_output():
    rows = TABLES["systems share ids"][0].assign(output=ANSWER + OTHER)
    read = lsm.read(rows)
    assert read.loc[[0, N], ["item", "case"]].to_numpy().tolist() == [["old: q00", "q00"], ["new: q00", "q00"]]
    digest = lsm.read(rows.drop(columns="system"))["item"][N]  # the id that it has where no system is named
    for label in ({"item": "q00", "system": "new"}, {"item": "q00", "output": OTHER[0]}, {"item": digest}):
        assert lsm.read(rows, gold=[label | {"gold": "pass"}])["gold"].dropna().to_dict() == {N: 1}
    with pytest.raises(lsm.InputError, match="matches no item"):
        lsm.read(rows, gold={"q00": "pass"})


def test_a_bare_model_stays_the_judge_and_says_so():
    rows = both("model", "a", "b", item=ID)
    assert counts(rows) == JUDGES and '`columns={"system": "model"}`' in lsm.read(rows).attrs["notes"][0]
    strangers = rows.assign(verdict=KINDLY + words(np.arange(N) % 3 > 0))
    assert "hardly agree" in lsm.read(strangers).attrs["warnings"][0]
    assert counts(rows, columns={"system": "model"}) == SYSTEMS


def test_a_table_under_the_standard_names_keeps_its_other_columns():
    rows = both("repeat", 1, 2, item=ID, question=QUESTION, variant=words(TRUTH, "x", "y"), truth=TRULY, label=TRULY)
    read = lsm.read(rows.assign(response=[f"Checked once more. Verdict: {own}" for own in rows["verdict"]]))
    assert list(read) == [*rows, "response", "judge"] and counts(read) == TWO


THRICE = stacked("repeat", {1: {"verdict": KINDLY}, 2: {"verdict": HARSHLY}, 3: {"verdict": KINDLY}}, item=ID)
PROSE = [f"The response counts {number} legs, in its {way} way." for way in ("own", "odd") for number in range(N)]


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        *((THRICE.assign(**{name: np.tile(SECOND, 3)}), {}) for name in ("human_reviewed", "is_golden", "expected")),
        (THRICE.drop(columns="repeat").assign(provider=np.resize(list("abbab"), 3 * N)), {}),
        (THRICE.drop(columns="repeat").assign(system=np.repeat([f"You are judge number {n}" for n in "123"], N)), {}),
        (table(item=ID, run_1=KINDLY, run_2=HARSHLY, run_3=KINDLY, judge_sure=True), {}),
        (
            table(item=ID, base=KINDLY, strict=HARSHLY, tone=KINDLY),
            {"columns": {"verdict": ["base", "strict", "tone"]}},
        ),
    ],
)
def test_repeats_under_the_standard_names_stay_repeats(rows, options):
    assert counts(rows, **options) == {"verdicts": 120, "items": 40, "positive": 94}


def test_judges_under_the_standard_names_stay_judges():
    assert counts(both("judge", "expert-persona", "teacher", item=ID)) == JUDGES
    assert counts(both("model", "a", "b", item=ID).assign(response=PROSE)) == JUDGES
    assert counts(both("model", "a", "b", item=ID, gold=TRULY).assign(text=ANSWER + OTHER)) == JUDGES | {"gold": 40}


def test_a_covariate_is_no_gold():
    rows = THRICE.assign(expert=np.tile(words(TRUTH), 3))
    assert lsm.fit(rows, "majority_vote", covariates="expert").labels["gold"].isna().all()
    assert lsm.fit(rows, "majority_vote").labels["gold"].notna().all()


def test_what_the_user_says_stands():
    wide = table(id=ID, x=KINDLY, y=HARSHLY, p=TRULY, q=words(SECOND))
    for role, expected in {"judge": JUDGES, "criterion": CRITERIA, "system": SYSTEMS, "verdict": TWO}.items():
        assert counts(wide, columns={role: ["x", "y"]}) == expected
    assert counts(wide, columns={"verdict": "x", "gold": ["p", "q"]}) == ONE | {"gold": 36}
    assert counts(TABLES["own names"][0], columns={"gold": ""}) == ONE
    assert counts(both("judge", "kim", "bot", item=ID), humans=["kim"]) == ONE | {"positive": 24, "gold": 40}


def test_people_who_disagree_are_counted_wherever_their_labels_are():
    log, first, second = table(item=ID, verdict=KINDLY), table(item=ID, gold=TRULY), table(item=ID, gold=words(SECOND))
    wide = table(id=ID, annotator_1=TRULY, annotator_2=words(SECOND))
    for gold in ([first, second], pd.concat([first.assign(rater="a"), second.assign(rater="b")]), wide):
        assert "agree on 36 (90%) and differ on 4" in said(log, gold=gold)
        assert lsm.read(log, gold=gold)["gold"].dropna().tolist() == TRUTH[4:].tolist()


@pytest.mark.parametrize(
    ("names", "second", "expected"),
    [
        (("judge_strict", "judge_kind"), {}, JUDGES),
        (("run1", "run2"), {}, TWO),
        (("tone", "accuracy"), {}, CRITERIA),
        (("old", "new"), {"answer": OTHER}, SYSTEMS),
        (("gpt-4o", "claude"), {}, JUDGES),
        (("llm", "human"), {}, GOLD),
    ],
)
def test_what_several_files_are(tmp_path, names, second, expected):
    parts = [
        table(item=ID, answer=ANSWER, verdict=KINDLY),
        table(**{"item": ID, "answer": ANSWER, "verdict": HARSHLY} | second),
    ]
    files = [save(part, tmp_path, f"{name}.csv") for name, part in zip(names, parts, strict=True)]
    assert counts(files) == expected
    assert counts(files, columns={"judge": "run"})["judge"] == 2


def test_rows_without_ids_are_not_repeats_of_another_files(tmp_path):
    files = [save(table(grade=own), tmp_path, f"{number}.csv") for number, own in enumerate([KINDLY, HARSHLY])]
    assert counts(files) == TWO | {"items": 80}


def test_sheets(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        table(metric=["pass rate"], value=[0.8]).to_excel(book, sheet_name="Summary", index=False)
        table(id=ID, grade=KINDLY).to_excel(book, sheet_name="judge 1", index=False)
    assert counts(path) == ONE and 'the sheet "judge 1"' in said(path)
    with pd.ExcelWriter(path, mode="a") as book:
        table(id=ID, grade=HARSHLY).to_excel(book, sheet_name="judge 2", index=False)
    assert counts(path, sheet="judge 2") == ONE | {"positive": 24}
    assert counts(path, sheet=["judge 1", "judge 2"]) == JUDGES


def test_roles_are_found_in_a_table_far_larger_than_the_sample():
    ids = np.arange(30_000).astype(str)
    rows = stacked("grader", {"a": {"result": "pass"}, "b": {"result": "fail"}}, question_id=ids)
    rows = rows.assign(id=range(len(rows)), human=np.where(rows["question_id"].isin(["7", "29000"]), "pass", ""))
    assert counts(rows) == {"verdicts": 60_000, "items": 30_000, "positive": 30_000, "judge": 2, "gold": 2}


def test_the_scores_of_one_record_are_one_item_though_its_id_is_a_runs():
    scores = [
        {"depth": {"score": a, "why": "So."}, "wit": {"score": b, "why": "So."}}
        for a, b in zip(KINDLY, HARSHLY, strict=True)
    ]
    assert counts(pd.json_normalize(records(run_id=ID, scores=scores))) == CRITERIA


def test_a_verdict_named_for_a_fault_is_flagged_beside_a_column_of_criteria():
    rows = stacked("check", {"depth": {"failed": ~KIND}, "wit": {"failed": ~HARSH}}, id=ID)
    assert '"failed" sounds like a fault' in said(rows)


def test_a_column_of_verdicts_may_have_the_name_of_another_role():
    rows = table(id=ID, judge=KINDLY, second=HARSHLY, grader="small")
    assert counts(rows, columns={"criterion": ["judge", "second"], "judge": "grader"}) == CRITERIA


@pytest.mark.parametrize("role", ["judge", "system"])
def test_models_by_criteria_keep_their_criteria(role):
    rows = table(id=ID, gpt4_tone=KINDLY, gpt4_depth=HARSHLY, claude_tone=TRULY, claude_depth=KINDLY)
    found = lsm.read(rows, columns={role: list(rows.columns[1:])})
    assert (set(found[role]), set(found["criterion"])) == ({"gpt4", "claude"}, {"tone", "depth"})


def test_a_labelled_file_shares_items_with_a_larger_one_only_if_their_verdicts_agree(tmp_path):
    first, other = np.random.default_rng(0).random((2, 300)) < 0.6
    labelled = save(pd.DataFrame({"id": range(100), "verdict": first[:100], "gold": first[:100]}), tmp_path, "a.csv")
    for verdicts, items in ((first, 300), (other, 400)):
        rest = save(pd.DataFrame({"id": range(300), "verdict": verdicts}), tmp_path, "b.csv")
        assert counts([labelled, rest])["items"] == items
