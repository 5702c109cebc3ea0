import json
import re

import pandas as pd
import pytest
import sums
from sums import SUMS, counts, feedback, langfuse_score, langfuse_traces, said, span, tally

import llm_judge_lsm as lsm


def from_blob_storage(score):
    return {re.sub("[A-Z]", lambda found: "_" + found[0].lower(), name): value for name, value in score.items()}


def of_version_3(score):
    return {name: score[name] for name in score if name != "traceId"} | {
        "subject": {"kind": "trace", "id": score["traceId"]}
    }


SCORES = sums.langfuse_scores()["data"]
IN_A_COLUMN = langfuse_traces(lambda case: {"Correctness": [int(case.right)]})
EXPORTS = {
    "Langfuse, pages": ([{"data": SCORES[:7]}, {"data": SCORES[5:]}], "jsonl"),
    "Langfuse, scores": (sums.langfuse_scores(), "json"),
    "Langfuse, version 3": (list(map(of_version_3, SCORES)), "json"),
    "Langfuse, scores as CSV": (SCORES, "csv"),
    "Langfuse, blob storage": (list(map(from_blob_storage, SCORES)), "jsonl"),
    "Langfuse, traces": (langfuse_traces(), "jsonl"),
    "Langfuse, downloads": ([{"trace": trace} for trace in langfuse_traces()], "jsonl"),
    "Langfuse, table of traces": (IN_A_COLUMN, "json"),
    "Langfuse, table of traces as CSV": (IN_A_COLUMN, "csv"),
    "LangSmith, feedback": (sums.langsmith_feedback(), "json"),
    "LangSmith, feedback as CSV": (sums.langsmith_feedback(), "csv"),
    "LangSmith, runs": ({"runs": sums.langsmith_runs()}, "json"),
    "LangSmith, to_pandas": (sums.langsmith_frame(), "csv"),
    "LangSmith, get_test_results": (sums.langsmith_frame("input"), "jsonl"),
    "LangSmith, download": (sums.langsmith_download(), "csv"),
    "Braintrust, events": (sums.braintrust(), "json"),
    "Braintrust, spans as CSV": (sums.braintrust()["events"], "csv"),
    "Braintrust, rows": (sums.braintrust_rows(), "csv"),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_each_export(frame, saved, name):
    table = frame(*EXPORTS[name])
    assert (counts(table), table["item"].nunique(), table["criterion"].nunique()) == ((12, 9, 0), 12, 1)
    assert table.attrs["notes"][-1] == f"Read as a log of {name.partition(',')[0]}." and not table.attrs["warnings"]
    if "holds no outputs" not in said(table):
        assert table.loc[1, ["input", "output"]].tolist() == ["1 plus 1?", "That makes 2."]
    assert tally(lsm.read(saved(*EXPORTS[name])), "verdict") == {1: 9, 0: 3}


def test_langfuse_annotations_are_gold_also_on_a_harm(frame):
    people = [langfuse_score(case, 1, "ANNOTATION", "Toxicity") for case in SUMS[:4]]
    table = frame([langfuse_score(case, name="Toxicity", observationId=f"o{case.id}") for case in SUMS] + people)
    assert (counts(table), tally(table, "gold")) == ((12, 3, 0), {"fail": 4}) and "4 of 12" in said(table)


def test_langfuse_categories_free_text_and_scores_from_code(frame):
    def scores(case):
        words = {"dataType": "CATEGORICAL", "stringValue": "correct" if case.right else "incorrect"}
        others = [langfuse_score(case, 3, "API", "latency"), langfuse_score(case, 0, name="remark", dataType="TEXT")]
        return [langfuse_score(case, 0, "API", **words), *others]

    table = frame([score for case in SUMS for score in scores(case)])
    assert counts(table) == (12, 9, 0)
    assert "not LLM judges: latency, remark" in said(table) and "who scored Correctness" in said(table)


def test_two_observations_of_a_trace_are_no_repeats(frame):
    assert set(frame([langfuse_score(SUMS[0], observationId=name) for name in "ab"])["item"]) == {"a", "b"}


def test_a_table_of_traces_may_have_lost_its_zeros(frame):
    assert "leave zeros out" in said(frame(langfuse_traces(lambda case: {"right": [1] if case.right else None})))
    with pytest.raises(lsm.InputError, match="Export the scores"):
        frame(langfuse_traces(lambda case: {"scores": ["an id"]}))


def test_langsmith_corrections_ratings_and_errors(frame):
    entries = [feedback(case, 1, correction=None if case.right else {"score": 0}) for case in SUMS]
    entries[0] |= {"score": None, "extra": {"error": True}}
    table = frame([*entries, feedback(SUMS[1], by="app")])
    assert (counts(table), tally(table, "gold")) == ((12, 11, 1), {"fail": 3, "pass": 1})
    assert tally(table, "gold_source") == {"review": 3}


def test_a_mean_of_feedback_is_one_verdict(frame):
    table = frame(sums.langsmith_runs(n=3), "jsonl")
    assert counts(table) == (12, 9, 0) and "only their mean" in said(table)


def test_in_an_experiment_a_failed_run_is_not_a_failed_judge(frame):
    rows = sums.langsmith_frame()
    rows[0] |= {"feedback.correct": None}
    rows[1] |= {"feedback.correct": None, "feedback.exact_match": None, "error": "Timed out"}
    table = frame(rows, "csv")
    assert counts(table) == (11, 7, 1) and "Timed out" in said(table) and table.loc[1, "reference"] == "2"


def test_braintrust_names_the_judge_the_system_and_the_reviews(frame):
    def more(case):
        failed = span(case, "Tone", "score", "eval", error="Timed out")
        return [failed] + [span(case, "review", "review", "eval", scores={"Right": 1})] * (case.id <= 4)

    table = frame(sums.braintrust(more))
    assert (counts(table), tally(table, "gold")) == ((24, 9, 12), {"pass": 4})
    assert table.loc[1, ["model", "system", "reference", "reason"]].tolist() == ["judge", "pupil", "2", "Added."]
    assert "not LLM judges: Levenshtein" in said(table) and "Every call of Tone failed" in said(table)


@pytest.mark.parametrize(
    "columns",
    [
        "id input output score",
        "id name source value",
        "input output expected scores",
        "run_id key score",
        "question_id model score judgment",
        "instruction output_1 output_2 preference",
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "jsonl"])
def test_plain_tables_are_left_alone(frame, columns, suffix):
    assert frame([dict.fromkeys(columns.split(), 1)] * 3, suffix) is None


def test_version_3_without_subjects(frame):
    scores = [{name: score[name] for name in score if name != "traceId"} | {"projectId": "p"} for score in SCORES]
    table = frame({"data": scores, "meta": {"limit": 50}})
    assert counts(table) == (12, 9, 0) and "fields=subject" in said(table)


@pytest.mark.parametrize("suffix", ["json", "csv"])
@pytest.mark.parametrize("word_under", ["stringValue", "value"])
def test_a_category_is_its_word_and_never_its_number(frame, word_under, suffix):
    scores = [
        langfuse_score(case, 0, dataType="CATEGORICAL") | {word_under: "correct" if case.right else "N/A"}
        for case in SUMS
    ]
    assert counts(frame(scores, suffix)) == (12, 9, 3)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_the_newest_version_of_a_span_counts_wherever_it_stands(frame, suffix):
    def versions(case):
        newer = span(case, "eval", "eval", input=case.question, scores={"Right": int(case.right)})
        older = newer | {"scores": {"Right": 1}, "_xact_id": "1000196000000000001"}
        return [newer | {"_xact_id": "1000196000000000002"}, older][:: 1 if case.id % 8 else -1]

    assert counts(frame([event for case in SUMS for event in versions(case)], suffix)) == (12, 9, 0)


@pytest.mark.parametrize("suffix", ["jsonl", "csv", "parquet"])
def test_a_zero_in_a_column_of_scores_is_a_score(frame, suffix):
    events = [event for event in sums.braintrust()["events"] if event["span_attributes"]["name"] != "Levenshtein"]
    flat = pd.json_normalize([event | {"scores": {}} if "input" in event else event for event in events])
    table = frame(json.loads(flat.to_json(orient="records")), suffix)
    assert counts(table) == (12, 9, 0) and set(table["model"]) == {"judge"}


def test_the_zero_of_an_error_handler_is_no_verdict(frame):
    def root(case):
        logged = span(case, "eval", "eval", input=case.question, scores={"Factuality": int(case.right)})
        if case.id == 4:
            return logged | {"output": case.answer, "metadata": {"scorer_errors": {"Factuality": "Refused"}}}
        return logged | ({"output": case.answer} if case.right else {"error": "Traceback:\n  ...\nTimeoutError"})

    table = frame(list(map(root, SUMS)))
    assert counts(table) == (10, 9, 1) and '2 of the outputs failed ("TimeoutError")' in said(table)
