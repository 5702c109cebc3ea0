"""DeepEval: its test runs, its cache, and the results that `evaluate` returns."""

import re
from collections import defaultdict
from collections.abc import Iterator

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from ..common.files import first_object, parsed
from ..common.items import about, told_apart
from ..common.sheet import Sheet
from ..common.values import Json, pick, short
from .metrics import VOTES, judged_names, lower_is_better, metrics_of, rubric_of
from .versions import CACHE, cases_in, is_log

__all__ = ["VOTES", "judge_lsm_read", "verdicts"]

HARNESS = "DeepEval"
PYTEST_REPEAT = re.compile(r"(?<=\[)\d+-\d+(?=\]$)|-\d+-\d+(?=\]$)")
NUMBERED = re.compile(r"((conversational_)?test_case|message|turn)_\d+|")
SHOWN = ("retrievalContext", "context", "expectedOutput")
ABOUT_THE_CACHE = "DeepEval's cache keeps the last verdict on each output, from any run, and no failed calls."


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    log = first_object(source)
    if is_log(source):
        return parsed(source, HARNESS, lambda: verdicts(list(cases_in(source)), from_cache=CACHE in log))
    if "testRunLink" in log:
        raise source.error(
            "this holds only a link to a DeepEval run. Give .deepeval-cache.json from the same folder, or set "
            "DEEPEVAL_RESULTS_FOLDER and run it again."
        )
    return None


def verdicts(cases: list[Json], from_cache: bool = False) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "wrap the metric in Repeated from llm_judge_lsm.plugins.deepeval, instead of -r")
    sheet.notes += [ABOUT_THE_CACHE] if from_cache else []
    ordered = sorted(cases, key=lambda case: case.get("order") or 0)
    items = told_apart(list(map(_item, ordered)), [[case.get(name) or None for name in SHOWN] for case in ordered])
    calls = [(item, metric) for case, item in zip(ordered, items, strict=True) for metric in metrics_of(case)]
    models = judged_names([metric for _, metric in calls])
    sheet.not_judges |= {metric["name"] for _, metric in calls} - models.keys()
    calls = [(item, metric) for item, metric in calls if metric["name"] in models]
    criteria = list(_criteria([metric for _, metric in calls]))
    by_criterion = defaultdict(list)
    for criterion, (_, metric) in zip(criteria, calls, strict=True):
        by_criterion[criterion].append(metric)
    reversed_ones = {criterion for criterion, metrics in by_criterion.items() if lower_is_better(metrics)}
    for criterion, (item, metric) in zip(criteria, calls, strict=True):
        failed = metric.get("error") or metric.get("score") is None
        sheet.add(
            **item,
            **{} if failed else {"passed": metric.get("success"), "score": metric["score"]},
            model=metric.get("evaluationModel") or models[metric["name"]],
            criterion=criterion,
            rubric=rubric_of(metric),
            lower_is_better=criterion in reversed_ones,
            reason=metric.get("reason") or metric.get("error"),
        )
    if _look_cached(sheet.rows):
        sheet.warnings.append(
            "Repeats give the same reason word for word. DeepEval does not flag cached replies, so they may be "
            "copies, which are worth one verdict. Run without use_cache, at a temperature above 0."
        )
    return sheet.table()


def _item(case: Json) -> Json:
    name = PYTEST_REPEAT.sub("", case.get("name") or "").removesuffix("[]")
    turns = [turn.get("content") for turn in case.get("turns") or []]
    setup = case.get("hyperparameters") or {}
    return about(
        None if NUMBERED.fullmatch(name) else name,
        case.get("input", turns[:1]),
        case.get("actualOutput", turns[1:]),
        pick(case, "metadata", "additionalMetadata"),
        system=" / ".join(short(setup[key]) for key in sorted(setup, key=lambda key: (key.lower() != "model", key))),
        reference=pick(case, "expectedOutput", "expectedOutcome"),
        contexts=pick(case, "retrievalContext", "context"),
    )


def _criteria(metrics: list[Json]) -> Iterator[str]:
    """A metric's name, with its rubric where the name has several."""
    rubrics = defaultdict[str, set[str]](set)
    for metric in metrics:
        rubrics[metric["name"]] |= {short(rubric)} if (rubric := rubric_of(metric)) else set()
    for metric in metrics:
        known, own = rubrics[metric["name"]], rubric_of(metric)
        yield f"{metric['name']}: {short(own) if own else min(known)}" if len(known) > 1 else metric["name"]


def _look_cached(rows: list[Json]) -> bool:
    reasons = defaultdict(list)
    for row in rows:
        if row["reason"] and row["score"] is not None:
            reasons[row["item"], row["output"], row.get("system"), row["criterion"], row["model"]].append(row["reason"])
    copies = [len(set(own)) == 1 for own in reasons.values() if len(own) > 1]
    return sum(copies) > len(copies) / 2
