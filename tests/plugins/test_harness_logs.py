"""Logs that the real harnesses wrote. The fixtures are trimmed to the items q03 and q07, which hold the failures."""

import json
from pathlib import Path

import pandas as pd
import pytest
from sums import counts, tally

import llm_judge_lsm as lsm

LOGS = Path(__file__).parents[1] / "fixtures" / "harnesses"
MAIN = [
    "inspect-ai/fixed.eval", "promptfoo/fixed.json", "promptfoo/fixed.jsonl", "deepeval/fixed.json",
    "pydantic-evals/fixed.json", "mlflow/traces.jsonl", "ragas/result.csv", "arize-phoenix-evals/result.jsonl",
]  # fmt: skip


CASES = {  # verdicts, passes, failed calls
    "inspect_one_verdict.json": (12, 9, 0), "inspect_old_panel.json": (36, 30, 0),
    "inspect_edited_score.json": (12, 12, 0), "inspect_steps_wrong_judge.json": (12, 9, 0),
    "inspect_steps_custom_judge.json": (12, 9, 0), "inspect_version1.json": (12, 9, 0),
    "deepeval_seven_metrics.json": (84, 63, 0), "deepeval_lower_is_better.json": (12, 9, 0),
    "deepeval_metrics_metadata.json": (12, 9, 0), "deepeval_cache.json": (12, 9, 0),
    "promptfoo_unflagged_grader_error.json": (12, 6, 3), "promptfoo_human_rating.json": (12, 12, 0),
    "promptfoo_two_providers.json": (24, 15, 0), "promptfoo_version2.json": (12, 9, 0),
    "ragas_metric_all_failed.csv": (24, 8, 13), "ragas_lower_is_better.csv": (120, 15, 0),
    "ragas_old_columns.csv": (24, 20, 1), "ragas_extra_number_column.csv": (12, 8, 1),
    "header_after_index_column.csv": (24, 20, 1), "mlflow_human_feedback.jsonl": (12, 12, 0),
}  # fmt: skip


def votes(table):
    """By item and judge, however they are named."""
    keys = [table["item"].str.extract(r"(q\d\d)")[0], table["judge"].str.extract(r"(?:judge-|correct_)([ab])")[0]]
    return table["verdict"].fillna(-1).groupby(keys).agg(sorted).to_dict()


def expected(path):
    table = pd.read_csv(path)
    return votes(table.assign(verdict=table["verdict"].map({"pass": 1, "fail": 0})))


def edited(tmp_path, name, edit):
    log = json.loads((LOGS / name).read_text())
    edit(log)
    (path := tmp_path / "log.json").write_text(json.dumps(log))
    return path


@pytest.mark.parametrize("name", MAIN)
def test_a_log_is_known_by_its_content_and_failures_are_missing(name, tmp_path):
    (anonymous := tmp_path / "data").write_bytes((LOGS / name).read_bytes())
    assert votes(lsm.read(anonymous)) == expected((LOGS / name).parent / "expected.csv")
    assert len(lsm.fit(anonymous, same_question=True).judges) == 2


@pytest.mark.parametrize("name", [*MAIN, "mlflow/result_df.csv"])
def test_the_whole_logs(shared, name):
    path = shared / "harness-logs" / name
    assert votes(lsm.read(path)) == expected(path.parent / "expected.csv")


@pytest.mark.parametrize("name", ["inspect-ai/panel.json", "inspect-ai/rescored.json", "mlflow/rescored.jsonl"])
def test_other_ways_to_repeat_a_judge(shared, name):
    path = shared / "harness-logs" / name
    assert votes(lsm.read(path)) == expected(path.with_name(f"expected_{path.stem}.csv"))


@pytest.mark.parametrize("harness", ["inspect-ai", "promptfoo", "deepeval", "pydantic-evals"])
def test_an_output_generated_again_is_another_item(harness):
    table = lsm.read(LOGS / harness / "regenerated.json")
    assert (table["item"].nunique(), table["case"].nunique()) == (6, 2)
    assert "For true repeats" in table.attrs["notes"][0]


def test_a_fit_of_regenerated_outputs_is_uncorrected_and_says_how_to_get_repeats(cli):
    code, printed = cli("fit", LOGS / "inspect-ai" / "regenerated.json")
    assert (code, "UNCORRECTED" in printed, "repeated()" in printed) == (0, True, True)


def test_a_cached_reply_is_no_new_verdict():
    assert len(lsm.read(LOGS / "promptfoo" / "cached.json")) == 1
    assert "cached" in lsm.read(LOGS / "deepeval" / "cached.json").attrs["warnings"][0]
    assert not lsm.read(LOGS / "deepeval" / "fixed.json").attrs["warnings"]


def test_a_judge_is_its_settings_whatever_its_score_is_called():
    table = lsm.read(LOGS / "pydantic-evals" / "fixed.json")
    assert set(table["judge"]) == {"openai:judge-a / t=0.3", "openai:judge-b / t=1"}
    assert table["criterion"].nunique() == 1


def test_different_metrics_are_fitted_apart():
    log = LOGS / "ragas" / "result.csv"
    with pytest.raises(lsm.InputError, match="same_question"):
        lsm.fit(log)
    assert {name: list(result.judges.index) for name, result in lsm.overview(log).items()} == {
        "correct_a": ["correct_a"],
        "correct_b": ["correct_b"],
    }


def test_a_model_that_grades_itself_is_named_and_a_scorer_needs_no_digest(tmp_path):
    def edit(log):
        log["eval"]["scorers"][0]["options"]["instructions"] = "Be strict."
        log["eval"]["model"] = next(event["model"] for event in log["samples"][0]["events"][::-1] if "model" in event)

    result = lsm.fit(edited(tmp_path, "inspect-ai/regenerated.json", edit), criterion="model_graded_qa")
    assert "graded itself" in result.warnings[0] and "model_graded_qa #" in str(result)
    assert not lsm.read(LOGS / "inspect-ai" / "regenerated.json").attrs["warnings"]


def test_older_inspect_logs_and_partial_credit(tmp_path):
    def edit(log):
        first, second = (sample["scores"]["model_graded_qa"] for sample in log["samples"][:2])
        first |= {"value": "I", "explanation": "Grade not found in model output: hmm"}
        second["value"] = "P"

    path = edited(tmp_path, "inspect-ai/regenerated.json", edit)
    strict, lenient = lsm.read(path), lsm.read(path, threshold=0.5)
    assert (strict["verdict"].isna().sum(), lenient["verdict"].sum() - strict["verdict"].sum()) == (1, 1)
    assert any("half credit fails" in note for note in strict.attrs["notes"])


def test_a_harness_threshold_can_be_changed():
    assert lsm.read(LOGS / "deepeval" / "fixed.json", threshold=0.95)["verdict"].sum() == 0


def test_deterministic_assertions_are_not_judges_and_rubrics_are_criteria(tmp_path):
    def edit(log):
        for result in log["results"]["results"]:
            parts = result["gradingResult"]["componentResults"]
            parts[1]["assertion"]["value"] = "The tone is polite."
            parts.append({"pass": True, "score": 1, "assertion": {"type": "contains", "value": "ANS"}})

    table = lsm.read(edited(tmp_path, "promptfoo/fixed.json", edit))
    assert table["criterion"].value_counts().to_dict() == {"The answer is correct.": 10, "The tone is polite.": 10}


def test_a_folder_is_read_as_runs_of_one_judge(tmp_path):
    for number, grades in enumerate([("pass", "fail"), ("pass", "pass")]):
        rows = {"user_input": ["a?", "b?"], "response": ["A", "B"], "correct": grades}
        pd.DataFrame(rows).to_csv(tmp_path / f"{number}.csv", index=False)
    assert lsm.read(tmp_path).groupby("item")["verdict"].agg(list).to_dict() == {"a?": [1, 1], "b?": [0, 1]}


def test_a_damaged_log_is_named(tmp_path):
    path = edited(tmp_path, "promptfoo/fixed.json", lambda log: log["results"]["results"][0].update(testCase=7))
    with pytest.raises(lsm.InputError, match="log of promptfoo, but part of it is damaged"):
        lsm.read(path)


@pytest.mark.parametrize("name", CASES)
def test_the_shared_cases(shared, frame, name):
    assert counts(frame(shared / "cases" / "harnesses" / name)) == CASES[name]


def test_the_shared_cases_of_ratings_pairs_and_people(shared, frame):
    folder = shared / "cases" / "harnesses"
    for name, cut, right in [
        ("mt_bench_single.jsonl", 7, (48, 29, 2)),
        ("mlflow_eval_results_table.json", 4, (12, 8, 1)),
    ]:
        ratings = frame(folder / name)["verdict"].astype(float)
        assert (len(ratings), (ratings >= cut).sum(), ratings.isna().sum()) == right
    assert tally(frame(folder / "alpaca_eval_annotations.json").fillna("?"), "verdict") == {
        "a": 7,
        "b": 3,
        "tie": 1,
        "?": 1,
    }
    for name in ("promptfoo_human_rating.json", "mlflow_human_feedback.jsonl"):
        assert tally(frame(folder / name), "gold") == {"pass": 6, "fail": 2}
    assert tally(frame(folder / "inspect_edited_score.json"), "gold_source") == {"review": 3}
    with pytest.raises(lsm.InputError, match=r"all 12 outputs failed .*Rate limit exceeded"):
        frame(folder / "promptfoo_all_errors.json")
