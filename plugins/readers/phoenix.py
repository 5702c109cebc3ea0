"""Arize Phoenix: the frame that `evaluate_dataframe` returns, saved as JSON or JSON Lines."""

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .record_fields import Json

HARNESS = "Phoenix"
DETAILS = "_execution_details"
LOWER_IS_BETTER = {"minimize": True, "maximize": False}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    evaluators = [column.removesuffix(DETAILS) for column in source.first_object if column.endswith(DETAILS)]
    if not evaluators:
        return None
    with source.as_log_of(HARNESS):
        return _table_of(source.objects, evaluators)


def _table_of(rows: list[Json], evaluators: list[str]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS, true_repeats="evaluate stored outputs, with each row several times")
    # A failed call leaves no score to name its model, so the evaluator's first score speaks for it.
    first_scores = {name: _first_score(rows, name) for name in evaluators}
    kinds = {name: score.get("kind", score.get("source", "llm")) for name, score in first_scores.items()}
    for row in rows:
        item = _item(row)
        for name in evaluators:
            if kinds[name] not in ("llm", "human"):
                verdicts.skip_scorer(name)
                continue
            score = row.get(f"{name}_score") or {}
            value = score.get("label") if score.get("score") is None else score["score"]
            if kinds[name] == "human":
                verdicts.add_label(item, name, value)
                continue
            model = ((score or first_scores[name]).get("metadata") or {}).get("model")
            verdicts.add(
                item,
                value,
                judge=model or name,
                model=model,
                criterion=name,
                reason=score.get("explanation"),
                lower_is_better=LOWER_IS_BETTER.get(first_scores[name].get("direction", "")),
            )
    return verdicts.table()


def _first_score(rows: list[Json], evaluator: str) -> Json:
    return next(filter(None, (row.get(f"{evaluator}_score") for row in rows)), {})


def _item(row: Json) -> Json:
    """The row's item. Without a column "input", its input is all else that the evaluators were given."""
    fields = {name: value for name, value in row.items() if not name.endswith((DETAILS, "_score"))}
    others = {name: value for name, value in fields.items() if name not in ("output", "gold")}
    case = fields.get("item", fields.get("id"))
    return Verdicts.item(case, fields.get("input", others), fields.get("output"), fields)
