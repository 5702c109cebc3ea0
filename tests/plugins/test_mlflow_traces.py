"""What is an item in MLflow's traces. The file is as MLflow wrote it, with a simulated judge, less its paths."""

import json
from pathlib import Path

import pytest
import sums
from sums import SUMS, assessment, counts, said, tally

RETRIEVAL = Path(__file__).parents[1] / "fixtures" / "harnesses" / "mlflow" / "retrieval.jsonl"
DIGEST = {"mlflow.assessment.scorerDigest": "sha256:1"}


@pytest.fixture
def traces():
    return list(map(json.loads, RETRIEVAL.read_text().splitlines()))


def on(table, criterion):
    return table[table["criterion"] == criterion]


def test_each_chunk_is_an_item_and_their_mean_no_criterion(frame):
    table = frame(RETRIEVAL)
    assert set(table["criterion"]) == {"Be polite.", "retrieval_relevance"}
    chunks = on(table, "retrieval_relevance")
    assert counts(chunks) == (7, 2, 1) and chunks["item"].is_unique and chunks["case"].nunique() == 3
    assert set(chunks["output"][chunks["verdict"] == "pass"]) == {"leaflet 0.0", "leaflet 0.2"}


def test_a_text_that_was_cut_comes_from_the_root_span(frame, traces):
    for trace in traces:
        trace["info"]["request_preview"] = "The last message."
    polite = on(frame(traces * 2), "Be polite.")
    assert sorted(json.loads(text)["question"][-2] for text in polite["input"]) == list("001122")
    assert tally(polite, "repeat") == {1: 3, 2: 3}


def test_without_spans_a_trace_that_was_cut_is_an_item_of_its_own(frame, traces):
    for trace in traces:
        trace["info"]["request_preview"] = "The last message."
        trace["data"]["spans"] = []
    table = frame(traces)
    assert on(table, "Be polite.")["case"].nunique() == 3 and "cut the texts of 3" in said(table)


def test_chunks_without_an_index_go_by_their_order_and_keep_their_corrections(frame):
    def feedback(case):
        chunks = [assessment(word, name="relevant", assessment_id=word) for word in ("yes", "no")]
        correction = assessment("yes", "HUMAN", "ann", name="relevant", overrides="no")
        return [assessment(0.5, name="relevant/precision"), correction, *chunks]

    table = frame(sums.mlflow(feedback))
    assert (counts(table), table["item"].nunique()) == ((24, 12, 0), 24)
    assert tally(table[table["gold"] == "pass"], "verdict") == {"fail": 12}


def test_a_judge_that_is_merely_called_precision_stays(frame):
    assert counts(frame(sums.mlflow(lambda case: [assessment(case.right, name="facts/precision")]))) == (12, 9, 0)


def test_one_scorer_may_give_feedback_on_several_criteria(frame):
    def feedback(case):
        if case is SUMS[0]:
            failure = assessment(None, "CODE", name="both", metadata=DIGEST)
            return [failure | {"feedback": {"error": {"error_message": "Timed out"}}}]
        return [assessment(value, name=name, metadata=DIGEST) for name, value in (("sum", case.right), ("tone", True))]

    table = frame(sums.mlflow(feedback))
    assert (counts(on(table, "sum")), counts(on(table, "tone"))) == ((12, 8, 1), (12, 11, 1))
