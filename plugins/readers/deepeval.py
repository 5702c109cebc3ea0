"""DeepEval: its test runs, its cache, and the results that `evaluate` returns."""

import json
import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .grades import add_grade, with_their_classes
from .record_fields import Json, amount, pick

HARNESS = "DeepEval"
TRUE_REPEATS = "wrap the metric in Repeated from llm_judge_lsm.plugins.deepeval, instead of -r"
VOTES = "llm-judge-lsm votes: "  # opens the verbose log of the metric `Repeated`
GRADED = "llm-judge-lsm grade: "  # and of `JudgedBy`
CACHE = "test_cases_lookup_map"
RUN_MARKS = {"metricsScores", "testPassed", "conversationalTestCases", "runDuration", "testFile"}
SHOWN_TO_THE_JUDGE = ("retrievalContext", "context", "expectedOutput")

PYTEST_REPEAT = re.compile(r"(?<=\[)\d+-\d+(?=\]$)|-\d+-\d+(?=\]$)")
DEFAULT_NAME = re.compile(r"((conversational_)?test_case|message|turn)_\d+|")
RUBRIC = re.compile(r"Criteria:\s*(.*?)\s*Evaluation Steps:\s*(.*?)\s*(?:Rubric:\s*(.*?)\s*)?(?:Score:|$)", re.DOTALL)
ALWAYS_JUDGED = re.compile(
    r".*[(\[](Conversational )?(GEval|DAG)[)\]]|Answer Relevancy|Faithfulness|Contextual \w+|Hallucination|Bias|"
    r"Toxicity|Summarization"
)


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    log = source.first_object
    if _is_log(log):
        with source.as_log_of(HARNESS):
            return table_of(list(_cases_in(source)), from_cache=CACHE in log)
    if "testRunLink" in log:
        raise source.error(
            "this holds only a link to a DeepEval run. Give .deepeval-cache.json from the same folder, or set "
            "DEEPEVAL_RESULTS_FOLDER and run it again."
        )
    return None


def table_of(cases: list[Json], from_cache: bool = False) -> pd.DataFrame:
    """The verdicts on test cases in the shape of DeepEval's newest test run."""
    verdicts = Verdicts(HARNESS, true_repeats=TRUE_REPEATS)
    if from_cache:
        verdicts.note("DeepEval's cache keeps the last verdict on each output, from any run, and no failed calls.")
    measured = []
    for case in sorted(cases, key=lambda case: case.get("order") or 0):
        item = _item(case)
        for metric in _metrics_of(case):
            if (logs := metric.get("verboseLogs") or "").startswith(GRADED):
                add_grade(verdicts, item, json.loads(logs.removeprefix(GRADED)))
            else:
                measured.append((item, metric))
    models = _models_by_judged_metric([metric for _, metric in measured])
    for name in {metric["name"] for _, metric in measured} - models.keys():
        verdicts.skip_scorer(name)
    judged = [(item, metric) for item, metric in measured if metric["name"] in models]
    metrics = [metric for _, metric in judged]
    criteria = list(_criteria(metrics))
    downward = _downward_criteria(criteria, metrics)

    reasons_by_series = defaultdict(list)
    for criterion, (item, metric) in zip(criteria, judged, strict=True):
        failed = metric.get("error") or metric.get("score") is None
        model = metric.get("evaluationModel") or models[metric["name"]]
        verdicts.add(
            item,
            None if failed else metric["score"],
            passed=None if failed else metric.get("success"),
            model=model,
            criterion=criterion,
            rubric=_rubric(metric),
            lower_is_better=criterion in downward,
            reason=metric.get("reason") or metric.get("error"),
            tokens=amount(metric.get("inputTokenCount"), metric.get("outputTokenCount")),
            cost=amount(metric.get("evaluationCost")),
        )
        if not failed and metric.get("reason"):
            reasons_by_series[str((item, criterion, model))].append(str(metric["reason"]))
    if _look_copied(list(reasons_by_series.values())):
        verdicts.warn(
            "Repeats give the same reason word for word. DeepEval does not flag cached replies, so they may be "
            "copies, which are worth one verdict. Run without use_cache, at a temperature above 0."
        )
    return with_their_classes(verdicts.table())


def _item(case: Json) -> Json:
    name = PYTEST_REPEAT.sub("", case.get("name") or "").removesuffix("[]")
    turns = [turn.get("content") for turn in case.get("turns") or []]
    hyperparameters = case.get("hyperparameters") or {}
    model_first = sorted(hyperparameters, key=lambda key: (key.lower() != "model", key))
    return Verdicts.item(
        None if DEFAULT_NAME.fullmatch(name) else name,
        case.get("input", turns[:1]),
        case.get("actualOutput", turns[1:]),
        pick(case, "metadata", "additionalMetadata"),
        system=" / ".join(Verdicts.name_for(hyperparameters[key]) for key in model_first),
        reference=pick(case, "expectedOutput", "expectedOutcome"),
        contexts=pick(case, "retrievalContext", "context"),
        told_apart_by=[case.get(field) or None for field in SHOWN_TO_THE_JUDGE],
    )


def _look_copied(reasons_by_series: list[list[str]]) -> bool:
    """Whether most series of repeats give one reason throughout."""
    repeated = [reasons for reasons in reasons_by_series if len(reasons) > 1]
    return sum(len(set(reasons)) == 1 for reasons in repeated) > len(repeated) / 2


# Metrics: whether a judge gave them, their rubrics, and which way they run


def _metrics_of(case: Json) -> Iterator[Json]:
    """One for each call, so several for the metric `Repeated`."""
    for logged in pick(case, "metricsData", "metricsMetadata") or []:
        verbose_logs = logged.get("verboseLogs") or ""
        metrics = json.loads(verbose_logs.removeprefix(VOTES)) if verbose_logs.startswith(VOTES) else [logged]
        for metric in metrics:
            yield metric if "name" in metric else metric | {"name": metric["metric"]}


def _models_by_judged_metric(metrics: list[Json]) -> dict[str, str | None]:
    """The metrics that call a judge, each with its model. One that never answered may have been a judge."""
    names = {metric["name"] for metric in metrics}
    answered = {metric["name"] for metric in metrics if not metric.get("error")}
    unnamed = dict.fromkeys(name for name in names if name not in answered or ALWAYS_JUDGED.fullmatch(name))
    return unnamed | {metric["name"]: metric["evaluationModel"] for metric in metrics if metric.get("evaluationModel")}


def _criteria(metrics: list[Json]) -> Iterator[str]:
    """Each metric's name, with its rubric where the name has several."""
    rubrics_by_name = defaultdict(set)
    for metric in metrics:
        if rubric := _rubric(metric):
            rubrics_by_name[metric["name"]].add(Verdicts.name_for(rubric))
    for metric in metrics:
        rubrics = rubrics_by_name[metric["name"]]
        if len(rubrics) > 1:
            rubric = _rubric(metric)
            yield f"{metric['name']}: {Verdicts.name_for(rubric) if rubric else min(rubrics)}"
        else:
            yield metric["name"]


def _rubric(metric: Json) -> str | None:
    """Given criteria, the judge writes its own steps each time, so those count only where there are none."""
    match = RUBRIC.match(metric.get("verboseLogs") or "")
    if match is None:
        return Verdicts.text(pick(metric.get("configuration") or {}, "criteria", "evaluation_steps"))
    criteria, steps, rubric = (None if part == "None" else part for part in match.groups())
    return " ".join(filter(None, [criteria or steps, rubric]))


def _downward_criteria(criteria: list[str], metrics: list[Json]) -> set[str]:
    metrics_by_criterion = defaultdict(list)
    for criterion, metric in zip(criteria, metrics, strict=True):
        metrics_by_criterion[criterion].append(metric)
    return {criterion for criterion, calls in metrics_by_criterion.items() if _lower_is_better(calls)}


def _lower_is_better(metrics: list[Json]) -> bool:
    """Releases differ in which way Bias and its like run, so the rulings decide, and not the name."""
    answered = [metric for metric in metrics if not metric.get("error")]
    ruled = [metric for metric in answered if None not in (metric.get("score"), metric.get("success"))]
    off_threshold = [metric for metric in ruled if metric.get("threshold") not in (None, metric["score"])]
    if off_threshold:
        downward = sum(metric["success"] == (metric["score"] < metric["threshold"]) for metric in off_threshold)
        return downward > len(off_threshold) / 2
    passing_scores = [metric["score"] for metric in ruled if metric["success"]]
    failing_scores = [metric["score"] for metric in ruled if not metric["success"]]
    if not passing_scores:
        return False
    if failing_scores:
        return max(passing_scores) < min(failing_scores)
    return max(passing_scores) == 0 and Verdicts.name_suggests(metrics[0]["name"]) == "harm"


# The test cases in each kind of file


def _is_log(log: Json) -> bool:
    run = _run_in(log)
    if CACHE in run or _is_result(run):
        return True
    if "testCases" in run and RUN_MARKS & run.keys():
        return True
    results = run.get("test_results")
    return isinstance(results, list) and any(map(_is_result, results[:1]))


def _cases_in(source: Source) -> Iterator[Json]:
    run = _run_in(source.first_object)
    if CACHE in run:
        for key, entry in run[CACHE].items():
            yield _cached_case(key, entry)
    elif "testCases" in run:
        for logged in run["testCases"] + (run.get("conversationalTestCases") or []):
            for case in _with_its_exchanges(logged):
                yield {"hyperparameters": run.get("hyperparameters")} | case
    else:
        results = source.objects if _is_result(run) else run["test_results"]
        for result in results:
            yield _in_camel_case(result) | {"metricsData": list(map(_in_camel_case, result["metrics_data"] or []))}


def _run_in(log: Json) -> Json:
    return log["testRunData"] if isinstance(log.get("testRunData"), dict) else log


def _is_result(record: Any) -> bool:
    return isinstance(record, dict) and {"metrics_data", "success"} <= record.keys()


def _cached_case(key: str, entry: Json) -> Json:
    """The cache's key is the test case, as JSON."""
    metrics = []
    for cached in entry["cached_metrics_data"]:
        metric = _in_camel_case(pick(cached, "metric_data", "metric_metadata"))
        metrics.append(metric | {"configuration": cached.get("metric_configuration")})
    return _in_camel_case(json.loads(key)) | {"metricsData": metrics}


def _with_its_exchanges(case: Json) -> list[Json]:
    """An older conversation holds a test case for each exchange, which may be judged too."""
    exchanges = case.get("testCases")
    if not exchanges:
        return [case]
    turns = [{"content": exchange.get(side)} for exchange in exchanges for side in ("input", "actualOutput")]
    return [case | {"turns": turns}, *exchanges]


def _in_camel_case(record: Json) -> Json:
    return {re.sub(r"_(\w)", lambda match: match[1].upper(), name): value for name, value in record.items()}
