import pytest
import sums
from sums import assessment, counts, deepeval, metric, mlflow, said, tally

import llm_judge_lsm as lsm


def as_in_2024(case):
    return [{"metric" if name == "name" else name: value for name, value in metric(case).items()}]


def as_returned():
    rename = {"actualOutput": "actual_output", "expectedOutput": "expected_output", "metricsData": "metrics_data"}
    cases = deepeval()["testCases"]
    return {"test_results": [{rename.get(name, name): case[name] for name in case} | {"success": 1} for case in cases]}


@pytest.mark.parametrize(
    "log",
    [
        deepeval(),
        {"testRunData": deepeval()},
        deepeval(as_in_2024, "metricsMetadata"),
        sums.deepeval_cache(),
        sums.deepeval_cache("metric_metadata"),
        as_returned(),
    ],
)
def test_each_file_of_deepeval(frame, log):
    table = frame(log)
    assert counts(table) == (12, 9, 0)
    shown = table.loc[1, ["item", "criterion", "model", "reference", "contexts"]].tolist()
    assert shown == ["1 plus 1?", "Correct (GEval)", "judge", "2", sums.CONTEXT]


def test_the_cache_has_the_rubric_and_the_system(frame):
    assert frame(sums.deepeval_cache()).loc[1, ["rubric", "system"]].tolist() == [sums.RUBRIC, "pupil"]


def test_a_link_alone_points_to_the_cache(frame):
    with pytest.raises(lsm.InputError, match="deepeval-cache"):
        frame({"testRunLink": "https://example.org/run"})


@pytest.mark.parametrize(("name", "good"), [("Bias", 0.1), ("Bias", 0.9), ("Mine", 0.1)])
def test_deepevals_rulings_show_which_way_a_metric_runs(frame, name, good):
    table = frame(deepeval(lambda case: [metric(case, name, good)]))
    assert (counts(table), table.loc[1, "score"]) == ((12, 9, 0), good)
    assert ("lower_is_better" in table) == ("Lower is better" in said(table)) == (good < 0.5)


def test_steps_that_the_judge_wrote_are_no_rubric(frame):
    logs = {"verboseLogs": f"Criteria:\n{sums.RUBRIC}\n\nEvaluation Steps:\n['Add.']"}
    assert set(frame(deepeval(lambda case: [metric(case) | logs]))["rubric"]) == {sums.RUBRIC}


@pytest.mark.parametrize(
    "log",
    [
        deepeval(lambda case: [metric(case), {"name": "tone", "success": False, "error": "Timed out"}]),
        mlflow(
            lambda case: [
                assessment(case.right),
                assessment(None, "CODE", name="tone", feedback={"error": {"error_message": "Timed out"}}),
            ]
        ),
    ],
)
def test_a_metric_whose_calls_all_failed_is_reported(frame, log):
    table = frame(log)
    assert counts(table) == (24, 9, 12) and "Every call of tone failed" in said(table)


def test_a_persons_feedback_is_gold_for_its_own_criterion(frame):
    def assessments(case):
        return [assessment("yes"), assessment("yes", name="polite")] + [assessment(case.right, "HUMAN")] * (
            case.id <= 8
        )

    table = frame(mlflow(assessments), "jsonl")
    assert counts(table) == (24, 24, 0) and "8 of 12" in said(table)
    assert tally(table[table["criterion"] == "correct"], "gold") == tally(table, "gold") == {"pass": 6, "fail": 2}
    assert table.loc[1, ["reference", "contexts"]].tolist() == ["2", sums.CONTEXT]


def test_several_people_get_rows_of_their_own(frame, saved):
    path = saved(
        mlflow(lambda case: [assessment(1), assessment(case.right, "HUMAN", "a"), assessment(1, "HUMAN", "b")])
    )
    table = frame(path)
    people = table[table["rater"].notna()]
    assert counts(table) == (12, 12, 0) and people["verdict"].isna().all() and not table.attrs["warnings"]
    assert people.groupby("rater")["gold"].agg(lambda gold: (gold == "pass").sum()).to_dict() == {"a": 9, "b": 12}
    assert table["gold"].count() == 24
    assert lsm.read(path)["verdict"].count() == 12


def test_an_overridden_verdict_is_still_the_judges(frame):
    def assessments(case):
        override = [] if case.right else [assessment("no", "HUMAN", overrides="a1")]
        return [assessment("yes", assessment_id="a1", valid=case.right), *override]

    table = frame(mlflow(assessments))
    assert (counts(table), tally(table, "gold"), tally(table, "gold_source")) == (
        (12, 12, 0),
        {"fail": 3},
        {"review": 3},
    )


def test_a_rating_on_another_scale_is_not_gold(frame):
    table = frame(mlflow(lambda case: [assessment("yes"), assessment(4, "HUMAN")]))
    assert "gold" not in table and "not on the judge's scale: correct" in said(table)


@pytest.mark.parametrize("suffix", ["json", "csv"])
def test_the_table_of_mlflow_2(frame, saved, suffix):
    log = sums.mlflow_table()
    log = log if suffix == "json" else [dict(zip(log["columns"], row, strict=True)) for row in log["data"]]
    table = frame(log, suffix)
    assert (tally(table, "verdict"), tally(table, "criterion")) == ({5: 8, 1: 3}, {"right": 12})
    assert table.loc[1, "reference"] == "2" and "gold" not in table and "not LLM judges: toxicity" in said(table)
    assert tally(lsm.read(saved(log, suffix), threshold=4), "verdict") == {1: 8, 0: 3}


def test_the_worst_rating_throughout_is_no_pass(frame):
    log = sums.mlflow_table()
    assert tally(frame(log | {"data": log["data"][3::4]}), "verdict") == {1: 3}
