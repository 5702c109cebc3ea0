"""promptfoo: the JSON and JSON Lines that `-o` writes, and the results of its Node API."""

import re
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .grades import GRADE, add_grade, with_their_classes
from .record_fields import Json, amount, as_json, as_messages, evidence_in, pick

HARNESS = "promptfoo"
TRUE_REPEATS = "list the assertion several times and pass --no-cache, instead of --repeat"
RESULT_MARKS = ({"testCase", "promptIdx"}, {"gradingResult", "vars", "prompt"})
CELL_WITH_STATUS = re.compile(rb'(?m)(^|,)"?\[(PASS|FAIL)\] \S')

GRADED = ("llm-rubric", "g-eval", "factuality", "answer-relevance", "conversation-relevance", "search-rubric")
GRADED_PREFIXES = ("model-graded-", "context-", "agent-rubric", "promptfoo:redteam", "trajectory:goal-success")
WITH_REFERENCE = ("factuality", "model-graded-factuality", "context-recall")
PARAMETERS = ("temperature", "top_p", "max_tokens", "max_completion_tokens", "reasoning_effort", "stop", "num_ctx")
COLD_BY_DEFAULT = re.compile("openai|anthropic|azure|default")  # the providers that promptfoo calls at temperature 0
GRADER_FAULT = re.compile(
    r"(\w+ ){0,2}API (call |response )?error(:|,| \d{3})|No (output|embedding)$|Rate limit(ed| exceeded)(:|$)|"
    r"Could not (extract JSON|perform remote grading|(extract|parse) context-)|Error parsing output:|"
    r"(llm-rubric|Model grader) produced (a )?malformed|Factuality checker output did not match|"
    r"Search rubric evaluation failed|Request (failed after|timed out after) \d"
)


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if _is_log(source.first_object):
        with source.as_log_of(HARNESS):
            return table_of(_results_in(source))
    if _is_its_csv(source.head) and not source.documents:
        raise source.error(
            "this is promptfoo's CSV, whose PASS and FAIL stand for all assertions together, not for the judge. "
            "Give the JSON that promptfoo eval -o results.json writes."
        )
    return None


def table_of(results: list[Json]) -> pd.DataFrame:
    """The verdicts on results in the shape of promptfoo's newest version."""
    verdicts = Verdicts(HARNESS, true_repeats=TRUE_REPEATS)
    systems = _systems_by_column(results)
    for result in sorted(results, key=lambda result: result.get("repeatIndex") or 0):
        test = result["testCase"]
        item = _item(result, systems[_column(result)])
        if result.get("gradingResult"):
            for outcome in _outcomes(result["gradingResult"]):
                _add_outcome(verdicts, item, outcome, test)
        elif result.get("error") and _output(result) is None:
            verdicts.skip_output(result["error"], item["system"])
        elif result.get("error"):  # a grader threw, and took the others' verdicts with it
            for assertion in filter(_is_graded, test.get("assert") or []):
                _add_outcome(verdicts, item, {"assertion": assertion, "reason": result["error"]}, test)
    return with_their_classes(verdicts.table())


def _output(result: Json) -> Any:
    return (result.get("response") or {}).get("output")


def _provider(result: Json) -> Json:
    provider = result.get("provider") or {}
    return provider if isinstance(provider, dict) else {"id": provider}


def _item(result: Json, system: str | None) -> Json:
    test = result["testCase"]
    variables = {name: value for name, value in (test.get("vars") or {}).items() if not name.startswith("__")}
    case = test.get("description") or variables.get("item")
    if not case and not variables:
        case = f"test {result['testIdx']}" if "testIdx" in result else Verdicts.name_for(result["prompt"]["raw"])
    item = Verdicts.item(case or None, variables, _output(result), test.get("metadata"), **evidence_in(variables))
    return item | {"system": system, "generator": _provider(result).get("id")}


def _column(result: Json) -> tuple[Any, Any, Any]:
    """A column of promptfoo's table: a provider, a prompt, and its number."""
    prompt = result.get("prompt") or {}
    return pick(_provider(result), "label", "id"), pick(prompt, "label", "display"), result.get("promptIdx")


def _systems_by_column(results: list[Json]) -> dict[Any, str | None]:
    """Each column's provider, with its prompt if there are several, and a number if that is not enough."""
    columns = sorted(dict.fromkeys(map(_column, results)), key=lambda column: column[2] or 0)
    several_prompts = len({prompt for _, prompt, _ in columns}) > 1
    columns_by_name = defaultdict(list)
    for column in columns:
        provider, prompt, _ = column
        parts = [provider] if provider else []
        if several_prompts and prompt:
            parts.append(Verdicts.name_for(prompt))
        columns_by_name[" / ".join(parts)].append(column)
    systems: dict[Any, str | None] = {}
    for name, namesakes in columns_by_name.items():
        for number, column in enumerate(namesakes, start=1):
            if len(namesakes) > 1:  # such as one model at two temperatures
                systems[column] = f"{name} / {number}" if name else str(number)
            else:
                systems[column] = name or None
    return systems


# The outcome of one assertion


def _outcomes(grading: Json) -> Iterator[Json]:
    """The members of a set of assertions are usually listed beside it as well, and then count once."""
    listed = grading.get("componentResults") or [grading]
    for outcome in listed:
        if (outcome.get("assertion") or {}).get("type") not in (None, "assert-set"):
            yield outcome
        elif outcome.get("componentResults"):
            yield from (member for member in _outcomes(outcome) if member not in listed)


def _add_outcome(verdicts: Verdicts, item: Json, outcome: Json, test: Json) -> None:
    assertion = outcome["assertion"]
    if _is_a_persons(outcome):
        verdicts.add_label(item, None, "pass" if outcome["pass"] else "fail")
    elif GRADE in (outcome.get("metadata") or {}):
        add_grade(verdicts, item, outcome["metadata"][GRADE])
    elif not _is_graded(assertion):
        verdicts.skip_scorer(_kind(assertion))
    elif _is_cached(outcome):
        verdicts.skip_cached()
    else:
        failed = _grader_failed(outcome)
        verdicts.add(
            item,
            None if failed else outcome.get("score"),
            passed=None if failed else outcome["pass"],
            **_judge(outcome, test.get("options") or {}),
            **_question(outcome),
            reason=outcome.get("reason"),
            tokens=amount((outcome.get("tokensUsed") or {}).get("total")),
            lower_is_better=False,
        )


def _kind(assertion: Json) -> str:
    return assertion["type"].removeprefix("not-")


def _is_negated(assertion: Json) -> bool:
    return assertion["type"].startswith("not-")


def _is_graded(assertion: Json) -> bool:
    return _kind(assertion) in GRADED or _kind(assertion).startswith(GRADED_PREFIXES)


def _is_a_persons(outcome: Json) -> bool:
    return (outcome.get("assertion") or {}).get("type") == "human"


def _is_cached(outcome: Json) -> bool:
    if (outcome.get("metadata") or {}).get("cachedResponse"):
        return True
    tokens = outcome.get("tokensUsed") or {}
    return bool(tokens.get("cached")) and tokens["cached"] == tokens.get("total") and not tokens.get("completion")


def _grader_failed(outcome: Json) -> bool:
    """Older releases log a grader's fault as a fail, and only the reason tells."""
    if (outcome.get("metadata") or {}).get("graderError") or ("pass" not in outcome and "score" not in outcome):
        return True
    earned_credit = outcome["pass"] or outcome.get("score")
    if earned_credit and not _is_negated(outcome["assertion"]):
        return False
    return bool(GRADER_FAULT.match(str(outcome.get("reason"))))


def _question(outcome: Json) -> Json:
    assertion = outcome["assertion"]
    negation = "not: " if _is_negated(assertion) else ""
    question = {
        "criterion": assertion.get("metric"),
        "scorer": assertion["type"],
        "asked": negation + (as_json(assertion.get("value")) or _kind(assertion)),
    }
    rendered = Verdicts.text((outcome.get("metadata") or {}).get("renderedAssertionValue") or assertion.get("value"))
    if rendered and _kind(assertion) in WITH_REFERENCE:
        question["reference"] = rendered
    elif rendered:
        question["rubric"] = negation + rendered
    return question


def _judge(outcome: Json, options: Json) -> Json:
    """The assertion's own grader and template come before those of the test's `options`."""
    assertion = outcome["assertion"]
    provider = assertion.get("provider") or options.get("provider")
    if isinstance(provider, dict) and "text" in provider:
        provider = provider["text"]
    if not isinstance(provider, dict):
        provider = {"id": provider or "default grader"}
    model = pick(provider, "id", "modelName", "label")
    config = provider.get("config") or {}
    judge = {"model": model, "settings": config, "call": _call(outcome, str(model), config)}
    if template := assertion.get("rubricPrompt") or options.get("rubricPrompt"):
        judge["prompt"] = Verdicts.name_for(template)
    return judge


def _call(outcome: Json, model: str, config: Json) -> Json:
    """What the grader was sent. Only for a rubric is the reply's "pass" the verdict, and then not with a threshold."""
    parameters = {"temperature": 0} if COLD_BY_DEFAULT.match(model) else {}
    call = {
        "parameters": parameters | {name: config[name] for name in PARAMETERS if name in config},
        "api_base": config.get("apiBaseUrl"),
        "reply_tokens": (outcome.get("tokensUsed") or {}).get("completion"),
    }
    assertion = outcome["assertion"]
    prompt = (outcome.get("metadata") or {}).get("renderedGradingPrompt")
    if _kind(assertion) != "llm-rubric" or not prompt:
        return call
    messages = Verdicts.decode(prompt)
    return call | {
        "messages": as_messages(messages if isinstance(messages, list) else prompt),
        "meanings": {"pass": "fail", "fail": "pass"} if _is_negated(assertion) else {},
        "rebuilt": assertion.get("threshold") is not None,
    }


# The results in each kind of file


def _is_log(log: Json) -> bool:
    summary = _summary(log)
    if "results" in summary and "stats" in summary and (summary is not log or "version" in log):
        return True
    results = summary.get("results")
    return _is_result(log) or (isinstance(results, list) and any(map(_is_result, results[:50])))


def _is_its_csv(head: bytes) -> bool:
    header = head.partition(b"\n")[0].lower()
    if b"grader reason" in header and re.search(rb'(^|,)"?\[[^\]]+\] ', header):
        return True
    return bool(CELL_WITH_STATUS.search(head)) and not re.search(rb"verdict|judge|human|gold", header)


def _summary(log: Json) -> Json:
    return log["results"] if isinstance(log.get("results"), dict) else log


def _is_result(record: Any) -> bool:
    return isinstance(record, dict) and any(marks <= record.keys() for marks in RESULT_MARKS)


def _results_in(source: Source) -> list[Json]:
    log = source.first_object
    summary = _summary(log)
    results = source.objects if _is_result(log) else summary["results"]
    body = (summary.get("table") or {}).get("body") or []
    rows_by_variables = {as_json(row["test"].get("vars") or {}): row for row in body if row.get("test")}
    return [
        result if "testCase" in result else _from_version_2(result, rows_by_variables, _default_options(log))
        for result in results
    ]


def _default_options(log: Json) -> Json | None:
    config = log.get("config")
    default_test = config.get("defaultTest") if isinstance(config, dict) else None
    return default_test.get("options") if isinstance(default_test, dict) else None


def _from_version_2(result: Json, rows_by_variables: dict[Any, Json], options: Json | None) -> Json:
    """A result of format 2, with its test and people's ratings, which that format keeps only in its table."""
    row = rows_by_variables.get(as_json(result["vars"]), {})
    result = result | {"testCase": {"options": options} | row.get("test", {}) | {"vars": result["vars"]}}
    gradings = [cell["gradingResult"] for cell in row.get("outputs") or [] if _is_graded_cell_of(result, cell)]
    rated = [grading for grading in gradings if any(map(_is_a_persons, grading.get("componentResults") or []))]
    if len(rated) == 1:
        result["gradingResult"] = rated[0]
    return result


def _is_graded_cell_of(result: Json, cell: Json | None) -> bool:
    if not cell or not cell.get("gradingResult"):
        return False
    provider = _provider(result)
    if cell.get("provider") not in (None, provider.get("id"), provider.get("label")):
        return False
    if cell.get("prompt") not in (None, result["prompt"].get("raw")):
        return False
    output = as_json(_output(result))
    return output is not None and str(cell.get("text")).endswith(output)
