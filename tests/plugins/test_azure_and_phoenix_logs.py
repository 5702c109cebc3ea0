"""The files are as the two tools wrote them, with a simulated judge."""

import json
from pathlib import Path

import pandas as pd
import pytest
from sums import SUMS, counts, said, tally

import llm_judge_lsm as lsm

LOGS = Path(__file__).parents[1] / "fixtures" / "harnesses"
AZURE, PHOENIX = LOGS / "azure-ai-evaluation", LOGS / "arize-phoenix-evals"


def azure_rows(evaluator, fields):
    return [
        {"inputs.query": case.question, "inputs.response": case.answer, "line_number": case.id}
        | {f"outputs.{evaluator}.{name}": value for name, value in fields(case).items()}
        for case in SUMS
    ]


@pytest.mark.parametrize("suffix", ["json", "jsonl", "csv"])
@pytest.mark.parametrize(("release", "judge"), [("1.8", "coherence"), ("1.18", "judge-a")])
def test_azures_result_and_its_rows(frame, release, judge, suffix):
    result = json.loads((AZURE / f"{release}.json").read_text())
    table = frame(result if suffix == "json" else result["rows"], suffix)
    assert counts(table) == (6, 3, 2) and table["score"].dropna().tolist() == [5, 4, 2, 3]
    assert (set(table["judge"]), set(table["criterion"])) == ({judge}, {"coherence"})
    assert table.loc[1, ["reference", "topic", "reason"]].tolist() == ["At noon.", "times", "It earns 5."]
    assert "not LLM judges: f1." in said(table)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_each_turn_of_a_conversation_is_an_item(frame, suffix):
    table = frame(json.loads((AZURE / "conversations.json").read_text())["rows"], suffix)
    assert (counts(table), table["item"].nunique(), set(table["tokens"])) == ((4, 3, 0), 4, {120})


def test_a_copy_of_a_rating_is_no_second_judge(frame):
    table = frame(azure_rows("fluency", lambda case: dict.fromkeys(["fluency", "gpt_fluency"], 1 + 3 * case.right)))
    assert tally(table, "verdict") == {4: 9, 1: 3}


def test_the_worst_rating_throughout_is_no_yes(frame):
    assert counts(frame(azure_rows("fluency", lambda case: {"gpt_fluency": 1}))) == (12, 0, 0)


@pytest.mark.parametrize(
    "unanswered",
    [
        {"relevance": float("nan"), "relevance_result": "fail"},
        {"relevance": "(Failed)", "relevance_result": "(Failed)"},
        {"relevance": "not applicable", "relevance_result": "pass"},
        {"relevance": 3, "relevance_result": "pass", "relevance_reason": "Not applicable: a tool call."},
    ],
)
def test_a_ruling_without_an_answer_is_missing(frame, unanswered):
    answered = {"relevance": 5, "relevance_result": "pass"}
    assert counts(frame(azure_rows("r", lambda case: answered if case.right else unanswered))) == (12, 9, 3)


@pytest.mark.parametrize(
    "fields",
    [
        lambda case: {"violence": "Very low" if case.right else "High", "violence_score": 1 if case.right else 6},
        lambda case: {"protected_material_label": not case.right, "protected_material_reason": "Looked."},
        lambda case: {"score": int(case.right), "reason": "Added it up.", "notes": "A long remark. " * 5},
        lambda case: {"result": "pass" if case.right else "fail"},
    ],
)
def test_safety_and_evaluators_of_ones_own(frame, fields):
    assert counts(frame(azure_rows("check", fields))) == (12, 9, 0)


def test_a_targets_output_comes_before_the_stored_one(frame):
    rows = azure_rows("fluency", lambda case: {"fluency": 4 if case.right else None, "fluency_result": "pass"})
    table = frame(
        [row | {"outputs.response": "New." if case.right else None} for row, case in zip(rows, SUMS, strict=True)]
    )
    assert counts(table) == (9, 9, 0) and set(table["output"]) == {"New."} and "3 of the outputs failed" in said(table)


def test_azures_rows_are_repeats_only_if_all_inputs_are_equal(frame):
    rows = azure_rows("groundedness", lambda case: {"groundedness": 5})
    table = frame([row | {"inputs.context": context} for row in rows for context in ("one", "one", "another")])
    assert table["item"].nunique() == 24


def test_another_tools_dotted_columns_are_left_alone(frame):
    assert frame([{"inputs.question": case.question, "outputs.grade.value": case.right} for case in SUMS]) is None


def test_phoenixs_documents_are_items(frame):
    table = frame(PHOENIX / "documents.csv")
    assert (counts(table), table["item"].nunique(), table["case"].nunique()) == ((6, 3, 1), 6, 2)
    assert table.loc[2, "contexts"] == "leaflet 0.1"


def test_a_count_of_repeats_or_a_timing_makes_no_new_item(frame):
    once = pd.read_csv(PHOENIX / "documents.csv", index_col=0)
    twice = pd.concat([once.assign(trial=n, latency_ms=n + 0.5) for n in (1, 2)], ignore_index=True)
    assert tally(frame(twice, "csv"), "repeat") == {1: 6, 2: 6}


@pytest.mark.parametrize(("name", "factual", "failed"), [("run_evals.csv", 4, 1), ("llm_classify.csv", 3, 2)])
def test_in_phoenixs_older_frames_the_label_is_the_verdict(name, factual, failed):
    table = lsm.read(PHOENIX / name, positive="factual")
    assert tally(table, "verdict") == {1: factual, 0: 1} and table["verdict"].isna().sum() == failed
    assert "gold" not in table


def test_a_true_label_beside_a_judges_score_is_not_phoenixs(frame):
    rows = [
        {"label": "correct" if case.right else "incorrect", "score": case.id % 2, "explanation": "."} for case in SUMS
    ]
    assert frame(rows, "csv") is None


def test_an_older_frame_is_known_by_its_values_in_any_order_of_columns(saved):
    rows = pd.read_csv(PHOENIX / "run_evals.csv").query("label != 'NOT_PARSABLE'")[["score", "explanation", "label"]]
    assert tally(lsm.read(saved(rows, "csv"), positive="factual"), "verdict") == {1: 4, 0: 1}


def test_an_unparsed_reply_is_no_second_class(saved):
    rows = [{"label": "factual" if case.right else "NOT_PARSABLE", "score": 0} for case in SUMS]
    table = lsm.read(saved(rows, "jsonl"), positive="factual")
    assert tally(table, "verdict") == {1: 9} and len(table) == 12
