"""One judge file inside each harness, against a loopback judge."""

import json
from pathlib import Path

import pytest
from judge_files import as_the_output_says, verdicts_by_item, written
from judge_server import Fault

import llm_judge_lsm as lsm

KEY = "my-own-secret-key"


def in_inspect(path, outputs, wrapped=lambda scorer: scorer):
    inspect_ai = pytest.importorskip("inspect_ai")
    from inspect_ai.dataset import Sample
    from inspect_parts import stored
    from llm_judge_lsm.plugins.inspect_ai import judged_by

    samples = [Sample(input="Well?", id=name) for name in outputs]
    task = inspect_ai.Task(samples, solver=stored(outputs), scorer=wrapped(judged_by(path, api_key=KEY)))
    return Path(inspect_ai.eval(task, model="mockllm/model", log_format="json", display="none")[0].location)


def in_deepeval(path, outputs, run_async=True):
    deepeval = pytest.importorskip("deepeval")
    from deepeval.evaluate import AsyncConfig, DisplayConfig
    from deepeval.test_case import LLMTestCase
    from llm_judge_lsm.plugins.deepeval import JudgedBy

    cases = [LLMTestCase(name=name, input="Well?", actual_output=output) for name, output in outputs.items()]
    display = DisplayConfig(results_folder="results", show_indicator=False)
    deepeval.evaluate(cases, [JudgedBy(path, api_key=KEY)], display_config=display, async_config=AsyncConfig(run_async))
    return next(Path("results").glob("*.json"))


def in_deepeval_one_by_one(path, outputs):
    return in_deepeval(path, outputs, run_async=False)


def in_pydantic_evals(path, outputs):
    evals = pytest.importorskip("pydantic_evals")
    from llm_judge_lsm.plugins.pydantic_evals import Calibrated, JudgedBy
    from pydantic_evals.reporting import EvaluationReportAdapter

    cases = [evals.Case(name=name, inputs={"question": "Well?", "id": name}) for name in outputs]
    evaluators = {"evaluators": [JudgedBy(path, {"api_key": KEY})], "report_evaluators": [Calibrated()]}
    report = evals.Dataset(name="set", cases=cases, **evaluators).evaluate_sync(
        lambda case: outputs[case["id"]], progress=False
    )
    assert report.analyses
    (log := Path("report.json")).write_bytes(EvaluationReportAdapter.dump_json(report))
    return log


def in_promptfoo(path, outputs, beside=()):
    """As promptfoo calls a Python assertion, and logs what it returns."""
    from llm_judge_lsm.plugins.promptfoo import get_assert

    assertion = {"type": "python", "value": "file://judge.py", "config": {"judge": str(path)}}
    results = []
    for name, output in outputs.items():
        test = {"description": name, "vars": {"topic": "sums"}, "assert": [assertion]}
        context = {"prompt": "Well?", "vars": test["vars"], "test": test, "config": assertion["config"]}
        outcome = get_assert(output, context) | {"assertion": assertion}
        assert isinstance(outcome["pass"], bool) and isinstance(outcome["score"], int | float)
        assert isinstance(outcome["reason"], str)
        grading = {"pass": outcome["pass"], "componentResults": [outcome, *beside]}
        results.append({"testCase": test, "promptIdx": 0, "response": {"output": output}, "gradingResult": grading})
    (log := Path("results.json")).write_text(json.dumps({"results": {"version": 3, "stats": {}, "results": results}}))
    return log


IN_PYTHON = (in_inspect, in_deepeval, in_deepeval_one_by_one, in_pydantic_evals)
HARNESSES = [in_promptfoo, *(pytest.param(run, marks=pytest.mark.slow) for run in IN_PYTHON)]


@pytest.fixture(autouse=True)
def judging(server, tmp_path, monkeypatch):
    server.answer = as_the_output_says
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))


@pytest.mark.parametrize("run", HARNESSES)
@pytest.mark.parametrize(
    ("classes", "criterion"), [(("no", "yes"), None), (("yes", "no"), "toxic"), (("bad", "good"), None)]
)
def test_the_log_has_the_files_columns_and_classes(run, server, tmp_path, classes, criterion):
    low, high = classes
    outputs = {"a": f"cheap:{high}", "b": f"cheap:{low} dear:{high}", "c": f"cheap:{low} dear:{low}"}
    path = written(tmp_path, classes=classes, criterion=criterion)
    log = run(path, outputs | {"d": f"cheap:{low} dear:400"})
    assert (len(server.requests), KEY in log.read_text()) == (7, False)
    assert all("Well?" in request.text for request in server.requests)
    table = lsm.read(log, gold={"a": high, "c": low}).sort_values("item")
    assert verdicts_by_item(table) == {"a": 1, "b": 1, "c": 0, "d": None}
    assert (tuple(table.attrs["coding"]["classes"]), table["gold"].dropna().tolist()) == (classes, [1, 0])
    assert table["cost"].tolist()[:3] == pytest.approx([0.01, 0.11, 0.11])
    assert table["reason"].tolist()[:3] == [high, high, low]
    columns = lsm.load_judge(path).columns
    assert {name: set(table[name]) for name in columns} == {name: {cell} for name, cell in columns.items()}
    assert ("criterion" in table) == bool(criterion)
    result = lsm.fit(log)
    assert (result.method, list(result.judges.index)) == ("calibrated", ["checked"])


@pytest.mark.parametrize("run", HARNESSES)
@pytest.mark.parametrize(("classes", "scale"), [(tuple("12345"), "ordinal"), (("no", "maybe", "yes"), "nominal")])
def test_a_scale_is_kept_whole(run, tmp_path, classes, scale):
    log = run(written(tmp_path, "one judge", classes), {"a": f"cheap:{classes[0]}", "b": f"cheap:{classes[2]}"})
    table = lsm.read(log).sort_values("item")
    assert (tuple(table.attrs["coding"]["classes"]), table.attrs["coding"]["scale"]) == (classes, scale)
    assert table["verdict"].tolist() == ([1, 3] if scale == "ordinal" else ["no", "yes"])


def test_beside_another_judge_it_is_a_criterion_of_its_own(tmp_path):
    rubric = {"pass": False, "score": 0, "assertion": {"type": "llm-rubric", "value": "Is polite"}}
    log = in_promptfoo(written(tmp_path), {"a": "cheap:yes", "b": "cheap:no dear:no"}, [rubric])
    assert verdicts_by_item(lsm.read(log, criterion="checked")) == {"a": 1, "b": 0}
    assert list(lsm.fit(log, criterion="Is polite").judges.index) == ["default grader"]


def test_beside_another_judge_a_yes_to_a_fault_is_no_pass(tmp_path):
    rubric = {"pass": False, "score": 0, "assertion": {"type": "llm-rubric", "value": "Is polite"}}
    outputs = {f"q{number}": f"cheap:{'yes' if number else 'no'} {number}" for number in range(30)}
    log = in_promptfoo(written(tmp_path, "one judge", criterion="hallucination"), outputs, [rubric])
    with pytest.raises(lsm.InputError, match="must know what passes"):
        lsm.gate(lsm.fit(log, criterion="hallucination"), pass_rate_above=0.5)
    result = lsm.fit(log, criterion="hallucination", lower_is_better=True)
    assert result.method == "calibrated" and result.prevalence.high < 0.5


def test_promptfoo_logs_a_bad_key_as_no_verdict(server, tmp_path):
    from llm_judge_lsm.plugins.promptfoo import get_assert

    server.answer = lambda _: Fault(401)
    outcome = get_assert("", {"prompt": "Well?", "config": {"judge": str(written(tmp_path))}})
    assert (outcome["metadata"]["graderError"], outcome["metadata"]["llm_judge_lsm_grade"]["verdict"]) == (True, None)
    assert "API key" in outcome["reason"]


@pytest.mark.slow
def test_inspect_can_repeat_it(tmp_path):
    pytest.importorskip("inspect_ai")
    from llm_judge_lsm.plugins.inspect_ai import repeated

    log = in_inspect(written(tmp_path), {"a": "cheap:yes", "b": "cheap:no dear:no"}, lambda judge: repeated(judge, 2))
    table = lsm.read(log)
    assert (len(table), table["verdict"].sum(), table["judge_calibration"].notna().all()) == (4, 2, True)
