"""What a log says about its items and its judges' calls, beside the verdicts."""

import pytest
import sums
from sums import SUMS, tally

import llm_judge_lsm as lsm
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.schema import STANDARD

NAMES_WITH_A_MEANING = [
    *(name for name in STANDARD if name != "gold"),
    *("Verdict", "score", "overall", "lower_is_better", "judge_call", "order", "answer", "passed", "_label"),
    *("human_label", "ground_truth_label", "status", "error", "judge_failed", "model_name", "id"),
]


def topic(case):
    return {"topic": "odd" if case.id % 2 else "even"}


def each(records, change):
    for record, case in zip(records, SUMS, strict=True):
        change(record, case)
    return records


def inspect_with(metadata):
    log = sums.inspect()
    each(log["samples"], lambda sample, case: sample.update(metadata=metadata(case)))
    return log


def braintrust():
    log = sums.braintrust()
    each(log["events"][3::4], lambda root, case: root["metadata"].update(topic(case)))
    each(log["events"][::4], lambda call, case: call.update(metrics={"tokens": 120}))
    return log


def inspect():
    log = inspect_with(topic)
    each(log["samples"], lambda sample, case: sample["events"][-1]["output"].update(usage={"total_tokens": 120}))
    return log


def promptfoo():
    results = each(sums.promptfoo_results(), lambda result, case: result["testCase"].update(metadata=topic(case)))
    each(results, lambda result, case: result["gradingResult"]["componentResults"][0].update(tokensUsed={"total": 120}))
    return sums.promptfoo(results)


def deepeval():
    log = sums.deepeval(lambda case: [sums.metric(case) | {"inputTokenCount": 100, "outputTokenCount": 20}])
    each(log["testCases"], lambda logged, case: logged.update(additionalMetadata=topic(case)))
    return log


def mlflow():
    spent = {"mlflow.assessment.judgeInputTokens": "100", "mlflow.assessment.judgeOutputTokens": "20"}
    traces = sums.mlflow(lambda case: [sums.assessment("yes" if case.right else "no", metadata=spent)])
    return each(traces, lambda trace, case: trace["info"].update(tags=topic(case) | {"gold": "true"}))


def langsmith():
    return each(sums.langsmith_runs(), lambda run, case: run.update(extra={"metadata": topic(case)}))


def langfuse():
    return each(sums.langfuse_traces(), lambda trace, case: trace.update(metadata=topic(case)))


def ragas():
    return sums.ragas(faithfulness=lambda case: int(case.right), topic=lambda case: topic(case)["topic"])


@pytest.mark.parametrize("log", [inspect, promptfoo, deepeval, mlflow, braintrust, langsmith, langfuse, ragas])
def test_the_topic_and_the_tokens_are_kept(saved, log):
    table = lsm.read(saved(log()))
    assert table.groupby("topic")["verdict"].sum().to_dict() == {"odd": 6, "even": 3} and "gold" not in table
    assert set(table.get("tokens", ())) == (set() if log in (langsmith, langfuse, ragas) else {120})


def test_a_slice_by_metadata_also_under_a_standard_name(saved):
    log = inspect_with(lambda case: topic(case) | {"gold": case.right, "difficulty": "hard" if case.id > 8 else "easy"})
    result = lsm.fit(saved(log), method="majority_vote")
    assert len(result.agreement("topic")) == len(result.agreement("difficulty")) == 2


@pytest.mark.parametrize("values", [(True, False), ("error", "ok"), (0, 7)])
def test_metadata_takes_no_role_and_changes_no_count(saved, values):
    plain = lsm.read(saved(sums.inspect()))
    table = lsm.read(saved(inspect_with(lambda case: dict.fromkeys(NAMES_WITH_A_MEANING, values[case.right]))))
    assert table[plain.columns].equals(plain) and table.attrs == plain.attrs
    assert not set(table.columns.difference(plain.columns)) & (set(STANDARD) - {"contexts"})
    assert {"metadata_system", "difficulty (unused)", "human_label"} <= set(table.columns)


def test_a_weight_in_the_metadata_is_offered_and_not_taken(saved):
    log = saved(inspect_with(lambda case: {"weight": 7 if case.right else 1}))
    (doubt,) = lsm.read(log).attrs["warnings"]
    assert lsm.fit(log).raw.value == pytest.approx(9 / 12)
    assert lsm.fit(log, **doubt.rivals[0].options).raw.value == pytest.approx(63 / 66)


@pytest.mark.parametrize("name", ["expected_label", "label", "human_checked"])
def test_metadata_is_no_gold_in_the_table_that_read_writes(saved, cli, tmp_path, name):
    log = saved(inspect_with(lambda case: {name: case.id % 2 == 0}))
    assert cli("read", log, "--out", tmp_path / "clean.csv")[0] == 0
    table = lsm.read(tmp_path / "clean.csv")
    assert tally(table, "verdict") == {1: 9, 0: 3} and table.reindex(columns=["gold"])["gold"].isna().all()


def test_metadata_takes_a_role_that_it_is_given(saved):
    log = saved(inspect_with(lambda case: {"checked": case.right}))
    assert tally(lsm.read(log, columns={"gold": "checked"}), "gold") == {1: 9, 0: 3}


def test_long_nested_and_countless_fields_are_left_out(frame):
    def metadata(case):
        return (
            topic(case) | {"essay": "word " * 20 * case.id, "more": {"a": 1}} | {f"{case.id}.{n}": n for n in range(9)}
        )

    added = frame(inspect_with(metadata)).columns.difference(frame(sums.inspect()).columns)
    assert len(added) == 50 and "topic" in added and not {"essay", "more"} & set(added)


def test_each_member_of_a_panel_has_its_own_tokens(frame):
    log = sums.inspect(graders=("lab/judge", "lab/easy"))
    for sample in log["samples"]:
        for event, tokens in zip(sample["events"][-2:], (50, 70), strict=True):
            event["output"]["usage"] = {"total_tokens": tokens, "total_cost": tokens / 1000}
    spent = set(frame(log)[["model", "tokens", "cost"]].itertuples(index=False, name=None))
    assert spent == {("lab/judge", 50, 0.05), ("lab/easy", 70, 0.07)}


@pytest.mark.parametrize(("status", "planned", "doubts"), [("cancelled", 40, 1), ("error", 12, 0), ("success", 40, 0)])
def test_an_eval_that_did_not_finish_is_a_doubt(frame, status, planned, doubts):
    log = sums.inspect() | {"status": status}
    log["eval"]["dataset"] = {"sample_ids": list(range(planned))}
    assert sum(isinstance(text, Doubt) for text in frame(log).attrs["warnings"]) == doubts
