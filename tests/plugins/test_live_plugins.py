"""Each live plugin inside its real harness, against a loopback judge."""

import asyncio
import itertools
import json
import subprocess
import sys
from pathlib import Path

import pytest
from judge_server import Fault

import llm_judge_lsm as lsm

ANSWERS = {f"q{number}": f"{'good' if number % 3 else 'bad'} answer {number}" for number in range(6)}
BAD_KEY = Fault(401, "Incorrect API key provided: sk-test-0123456789abcdef")


def judging(passes, fails):
    """Right on every call but the third, which fails."""
    calls = itertools.count(1)
    return lambda request: Fault(400) if next(calls) == 3 else passes if "good answer" in request.text else fails


def assert_all_repeats_arrived(source, server):
    table = lsm.read(source)
    assert table.groupby("item").size().tolist() == [4] * 6
    assert (len(server.requests), table["verdict"].isna().sum(), table["judge"].nunique()) == (24, 1, 1)
    assert table.groupby("item")["verdict"].mean().sum() == 4


@pytest.fixture
def inspect_eval(server, tmp_path, monkeypatch):
    """Runs the scorers that a function makes of the judge's model."""
    inspect_ai = pytest.importorskip("inspect_ai")
    from inspect_ai.dataset import Sample
    from inspect_ai.model import GenerateConfig, get_model
    from inspect_parts import stored

    def run(scorers):
        config = GenerateConfig(temperature=1)
        judge = get_model("openai-api/mock/judge", base_url=server.url, api_key="none", config=config)
        samples = [Sample(input="Well?", target="answer", id=name) for name in ANSWERS]
        task = inspect_ai.Task(samples, solver=stored(ANSWERS), scorer=scorers(judge))
        return inspect_ai.eval(task, model="mockllm/model", log_dir=str(tmp_path / "logs"), display="none")[0]

    monkeypatch.setenv("XDG_DATA_HOME", str(tmp_path))
    return run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("options", "value", "figure"), [({}, 10 / 3, "true_mean_score"), ({"threshold": 3}, 2 / 3, "true_pass_rate")]
)
def test_inspect_keeps_ratings_as_ratings(inspect_eval, server, options, value, figure):
    from inspect_ai.scorer import Score, mean, scorer
    from llm_judge_lsm.plugins.inspect_ai import repeated

    @scorer(metrics=[mean()])
    def stars(model):
        async def score(state, target):
            return Score(value=int((await model.generate(state.output.completion)).completion))

        return score

    server.answer = lambda request: "4" if "good" in request.text else "2"
    metrics = inspect_eval(lambda judge: repeated(stars(judge), 3, **options)).results.scores[0].metrics
    assert (metrics["mean"].value, figure in metrics) == (pytest.approx(value), True)


@pytest.mark.slow
def test_a_bad_key_stops_inspect(inspect_eval, server):
    from inspect_ai.scorer import model_graded_qa
    from llm_judge_lsm.plugins.inspect_ai import repeated

    server.answer = lambda _: BAD_KEY
    log = inspect_eval(lambda judge: repeated(model_graded_qa(model=judge), 4))
    assert (log.status, "API key was refused" in log.error.message) == ("error", True)
    assert len(server.requests) <= len(ANSWERS)


@pytest.mark.slow
def test_inspect(inspect_eval, server):
    from inspect_ai.log import read_eval_log
    from inspect_ai.scorer import includes, model_graded_qa
    from llm_judge_lsm.plugins.inspect_ai import repeated

    server.answer = judging("GRADE: C", "GRADE: I")
    log = inspect_eval(lambda judge: [repeated(model_graded_qa(model=judge), 4), includes()])
    assert_all_repeats_arrived(log.location, server)
    for version in (log, read_eval_log(log.location)):
        assert version.results.scores[0].metrics["true_pass_rate"].value == lsm.fit(log.location).prevalence.value
        assert set(version.results.scores[1].metrics) == {"accuracy", "stderr"}


def test_installing_us_changes_nothing_in_inspect():
    from importlib.metadata import distribution

    groups = {entry.group for entry in distribution("llm-judge-lsm").entry_points}
    assert groups == {"console_scripts", "llm_judge_lsm", "pytest11"}
    code = "import sys, llm_judge_lsm.cli as c; c.main(['plugins']); assert 'inspect_ai' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True, capture_output=True)


@pytest.mark.slow
def test_deepeval(server, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    deepeval = pytest.importorskip("deepeval")
    from deepeval.evaluate import DisplayConfig
    from deepeval.metrics import GEval
    from deepeval.models import LocalModel
    from deepeval.test_case import LLMTestCase, SingleTurnParams
    from llm_judge_lsm.plugins.deepeval import Repeated

    server.answer = judging('{"score": 9, "reason": "fine"}', '{"score": 1, "reason": "poor"}')
    judge = LocalModel(model="judge", base_url=server.url, api_key="none", temperature=1)
    steps = {"evaluation_steps": ["Is it right?"], "evaluation_params": [SingleTurnParams.ACTUAL_OUTPUT]}
    metric = Repeated(GEval(name="Correct", model=judge, **steps), n=4)
    cases = [LLMTestCase(name=name, input="Well?", actual_output=answer) for name, answer in ANSWERS.items()]
    deepeval.evaluate(cases, [metric], display_config=DisplayConfig(results_folder="results", show_indicator=False))
    assert_all_repeats_arrived(tmp_path / "results", server)
    assert metric.report().prevalence == lsm.fit(tmp_path / "results").prevalence
    assert f"Pass rate: {lsm.fit(tmp_path / 'results').prevalence}" in capsys.readouterr().out

    metric = Repeated(metric.metric, n=3)
    for context in ("one", "two", "two"):
        metric.measure(LLMTestCase(input="Well?", actual_output="good answer", retrieval_context=[context]))
    assert sorted(metric.report().labels["n"]) == [3, 6]
    server.answer = lambda _: BAD_KEY
    with pytest.raises(lsm.SetupError, match="API key was refused"):
        deepeval.evaluate(cases, [metric], display_config=DisplayConfig(show_indicator=False))


@pytest.mark.slow
def test_deepeval_averages_a_metric_without_a_threshold(server, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    deepeval = pytest.importorskip("deepeval")
    from deepeval.evaluate import DisplayConfig
    from deepeval.metrics import GEval
    from deepeval.models import LocalModel
    from deepeval.test_case import LLMTestCase, SingleTurnParams
    from llm_judge_lsm.plugins.deepeval import Repeated

    server.answer = judging('{"score": 9, "reason": "fine"}', '{"score": 1, "reason": "poor"}')
    judge = LocalModel(model="judge", base_url=server.url, api_key="none", temperature=1)
    steps = {"evaluation_steps": ["Is it right?"], "evaluation_params": [SingleTurnParams.ACTUAL_OUTPUT]}
    metric = Repeated(GEval(name="Correct", model=judge, threshold=None, **steps), n=4)
    cases = [LLMTestCase(name=name, input="Well?", actual_output=answer) for name, answer in ANSWERS.items()]
    run = deepeval.evaluate(cases, [metric], display_config=DisplayConfig(results_folder="run", show_indicator=False))
    found = {result.name: (round(result.metrics_data[0].score, 3), result.success) for result in run.test_results}
    assert found == {name: (0.9, True) if "good" in answer else (0.1, False) for name, answer in ANSWERS.items()}
    for options in ({}, {"threshold": 0.5}):
        assert metric.report(**options).raw == lsm.fit(tmp_path / "run", **options).raw
    assert metric.report(threshold=0.5).raw.value == pytest.approx(2 / 3, abs=0.03)


@pytest.mark.slow
def test_pydantic_evals(server, tmp_path):
    evals = pytest.importorskip("pydantic_evals")
    from llm_judge_lsm.plugins.pydantic_evals import Calibrated, Repeated
    from pydantic_evals.evaluators import IsInstance, LLMJudge
    from pydantic_evals.reporting import EvaluationReportAdapter

    server.answer = judging(*(json.dumps({"reason": "so", "pass": ok, "score": int(ok)}) for ok in (True, False)))
    judge = LLMJudge("The answer is right.", model="openai-chat:judge", model_settings={"temperature": 1})
    cases = [evals.Case(name=name, inputs=name) for name in ANSWERS]
    evaluators = {"evaluators": [Repeated(judge, 4), IsInstance("str")], "report_evaluators": [Calibrated()]}
    report = evals.Dataset(name="set", cases=cases, **evaluators).evaluate_sync(
        lambda name: ANSWERS[name], progress=False
    )
    (path := tmp_path / "report.json").write_bytes(EvaluationReportAdapter.dump_json(report))
    assert_all_repeats_arrived(path, server)
    assert report.analyses[0].rows[0] == ["true_pass_rate", round(lsm.fit(path).prevalence.value, 3)]
    assert "true_pass_rate" in report.render(width=200)

    server.answer = lambda _: BAD_KEY
    with pytest.raises(BaseExceptionGroup) as stopped:
        evals.Dataset(name="set", cases=cases, **evaluators).evaluate_sync(str, progress=False)
    assert stopped.group_contains(BaseException, match="API key was refused")


@pytest.mark.slow
@pytest.mark.parametrize("threshold", [None, 4])
def test_pydantic_evals_keeps_ratings_as_ratings(server, threshold):
    evals = pytest.importorskip("pydantic_evals")
    from llm_judge_lsm.plugins.pydantic_evals import Calibrated, Repeated
    from pydantic_evals.evaluators import GEval

    server.answer = lambda request: json.dumps({"reason": "so", "score": 4 if "good answer" in request.text else 1})
    judge = Repeated(GEval("Right", ["Check it."], model="openai-chat:judge"), 3, threshold)
    cases = [evals.Case(name=name, inputs=name) for name in ANSWERS]
    dataset = evals.Dataset(name="set", cases=cases, evaluators=[judge], report_evaluators=[Calibrated()])
    report = dataset.evaluate_sync(ANSWERS.get, progress=False, max_concurrency=1)
    found = [[outcome.value for outcome in (case.assertions | case.scores).values()] for case in report.cases]
    assert found == ([[False], [True], [True]] if threshold else [[1], [4], [4]]) * 2
    assert report.analyses[0].rows[0][0] == ("true_pass_rate" if threshold else "true_mean_score")


@pytest.mark.parametrize("context_first", [False, True])
def test_promptfoo_hook_with_its_real_context(tmp_path, monkeypatch, context_first):
    from llm_judge_lsm.plugins.promptfoo import hook

    monkeypatch.chdir(tmp_path)
    context = json.loads((Path(__file__).parents[1] / "fixtures/harnesses/promptfoo/after_all.json").read_text())
    hook("beforeAll", {})
    assert not list(tmp_path.iterdir())
    hook(context, {"hookName": "afterAll"}) if context_first else hook("afterAll", context)
    assert "15 verdicts" in (tmp_path / "judge-lsm.txt").read_text()
    for result in context["results"]:
        for part in result["gradingResult"]["componentResults"]:
            part |= {"pass": False, "score": 0, "reason": f"API error: 401 Unauthorized {BAD_KEY.message}"}
    with pytest.raises(lsm.SetupError, match="API key was refused"):
        hook("afterAll", context)


@pytest.fixture
def logger(monkeypatch):
    import litellm
    from llm_judge_lsm.plugins.litellm import JudgeLogger

    logger = JudgeLogger()
    for name in ("callbacks", "input_callback", "success_callback", "failure_callback"):
        monkeypatch.setattr(litellm, name, [logger] * (name == "callbacks"))
    for name in ("_async_success_callback", "_async_failure_callback"):
        monkeypatch.setattr(litellm, name, [])
    return logger


@pytest.mark.parametrize("asynchronous", [False, True])
def test_litellm(server, logger, asynchronous):
    import litellm

    server.answer = judging("Yes.", "No.")

    async def ask_all():
        for item, answer in [*ANSWERS.items()] * 4 + [(None, "untagged")]:
            tag = {"judge_lsm": {"item": item, "prompt": "terse"}} if item else {}
            call = {"messages": [{"role": "user", "content": answer}], "metadata": tag, "api_base": server.url}
            try:
                await litellm.acompletion("openai/m", **call) if asynchronous else litellm.completion(
                    "openai/m", **call
                )
            except litellm.BadRequestError:
                continue
        await logger.flush()

    asyncio.run(ask_all())
    assert server.requests.pop().text == "untagged"
    assert_all_repeats_arrived(logger.recorder, server)
    assert list(logger.result().judges.index) == ["m / terse"]


def logged(logger, server, model, settings, asynchronous=False):
    """The verdicts of one tagged call for each of the settings."""
    import litellm

    base = server.url if model.startswith("open") else server.url.removesuffix("/v1")

    async def ask_all():
        for number, setting in enumerate(settings):
            call = {"api_base": base, "api_key": "none", "metadata": {"judge_lsm": {"item": number}}} | setting
            messages = [{"role": "user", "content": "Well?"}]
            if asynchronous:
                await litellm.acompletion(model, messages, **call)
            else:
                litellm.completion(model, messages, **call)
            await logger.flush()

    asyncio.run(ask_all())
    return lsm.read(logger.recorder)


EFFORTS = [{"reasoning_effort": "low"}, {"reasoning_effort": "high"}]
BUDGETS = [{"thinking": {"type": "enabled", "budget_tokens": tokens}} for tokens in (1024, 2048)]


@pytest.mark.parametrize("asynchronous", [False, pytest.param(True, marks=pytest.mark.slow)])
@pytest.mark.parametrize(
    ("model", "settings", "efforts"),
    [
        ("anthropic/claude-sonnet-4-5", EFFORTS, ["low", "high"]),
        ("gemini/gemini-2.5-flash", EFFORTS, ["low", "high"]),
        ("openai/gpt-5.2-pro", [{"reasoning_effort": "medium"}, {"reasoning_effort": "high"}], ["medium", "high"]),
        ("anthropic/claude-sonnet-4-5", BUDGETS, ["1024 tokens", "2048 tokens"]),
        ("gemini/gemini-2.5-flash", BUDGETS, ["1024 tokens", "2048 tokens"]),
        (
            "anthropic/claude-opus-5",
            [
                {"thinking": {"type": "disabled"}},
                {"thinking": {"type": "adaptive"}, "output_config": {"effort": "low"}},
            ],
            ["disabled", "low"],
        ),
        (
            "gemini/gemini-2.5-flash",
            [{"thinkingConfig": {"thinkingBudget": 0}}, {"thinkingConfig": {"thinkingLevel": "low"}}],
            ["0 tokens", "low"],
        ),
    ],
)
def test_litellm_tells_reasoning_efforts_apart(server, logger, model, settings, efforts, asynchronous):
    judges = logged(logger, server, model, settings, asynchronous)["judge"]
    assert judges.tolist() == [f"{model.partition('/')[2]} / reasoning_effort={effort}" for effort in efforts]


@pytest.mark.parametrize(
    ("model", "answer", "settings", "verdict"),
    [
        ("ollama/home-made", ("The answer is correct", "length"), {"max_tokens": 10}, None),
        ("ollama/home-made", "The answer is correct", {"max_tokens": 11}, 1),
        ("deepseek/deepseek-chat", ("The answer is correct", "insufficient_system_resource"), {}, None),
        ("openai/gpt-5-pro", "Checking the sum\n\nVerdict: no", {}, 0),
    ],
)
def test_litellm_reads_a_reply_as_it_was_sent(server, logger, model, answer, settings, verdict):
    answers = iter([answer, "yes", "no"])
    server.answer = lambda _: next(answers)
    verdicts = logged(logger, server, model, [settings, {}, {}])["verdict"]
    assert verdicts.astype(object).where(verdicts.notna(), None).tolist() == [verdict, 1, 0]
