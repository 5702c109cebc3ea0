"""Ragas: `result.to_pandas()` or an experiment, saved as a table. It names no model, so each metric is a judge."""

import re

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from .record_fields import (
    Json,
    Score,
    add_labels,
    are_shares,
    as_metadata,
    columns_of,
    evidence_in,
    label_columns,
    mostly_numbers,
    names_a_label,
    scores_in,
)

HARNESS = "Ragas"
INPUTS = ("user_input", "question")
OUTPUTS = ("response", "answer")
RETRIEVED = ("retrieved_contexts", "retrieval_context", "contexts", "context", "source_documents")
SYSTEMS = ("system", "pipeline", "variant", "model")
RAGAS_METRIC = re.compile(
    r"(faithfulness|answer_(relevancy|correctness|accuracy)|response_(relevancy|groundedness)|factual_correctness|"
    r"(llm_)?context_(precision|recall|relevancy|utilization|entity_recall)(_with(out)?_reference)?|nv_\w+|"
    r"noise_sensitivity\w*|summary_score|topic_adherence|agent_goal_accuracy|\w*rubrics_score\w*|\w+_rubrics)(\(.*\))?"
)
ASPECTS = {"harmfulness", "maliciousness", "coherence", "correctness", "conciseness"}  # other tools have these too
NOT_A_METRIC = re.compile(
    r"user_input|response|question|answer|contexts?|ground_truth.*|gold|id|index|idx|no|row|#|episode_done|"
    r"item|case|run|repeat|trial|epoch|fold|difficulty|level|.*_(ids?|no|num|number|index)|"
    r"(reference|retrieved|multi_responses|rubrics?$|rubrics?\.|column[ _]|unnamed).*|"
)
OF_A_VERDICT_TABLE = {"judge", "criterion", "metric", "repeat", "rater"}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    records = source.records_with(_may_be_a_result)
    if not records:
        return None
    with source.as_log_of(HARNESS):
        return _table_of(list(map(_flattened, records)))


def _may_be_a_result(columns: set[str]) -> bool:
    if not columns & set(INPUTS) or columns & {"verdict", "k"} or any(name.endswith("/score") for name in columns):
        return False
    like_a_verdict_table = bool(columns & OF_A_VERDICT_TABLE)
    has_ragas_fields = bool(columns & {"retrieved_contexts", "contexts", "user_input"})
    if any(map(RAGAS_METRIC.fullmatch, columns)) or (has_ragas_fields and columns & ASPECTS):
        return "user_input" in columns or not like_a_verdict_table
    has_labels = any(map(names_a_label, columns - {"gold"}))
    return {"user_input", "response"} <= columns and not like_a_verdict_table and not has_labels


def _table_of(rows: list[Json]) -> pd.DataFrame | None:
    """The verdict table, or None if the values show that Ragas did not write these rows."""
    columns = columns_of(rows)
    labels = label_columns(rows)
    scores = {
        name: scores_in(rows, name) for name in columns if not NOT_A_METRIC.fullmatch(name) and name not in labels
    }
    numeric = [name for name in scores if mostly_numbers(scores[name]) or (_is_ragas_metric(name) and not scores[name])]
    if not numeric or ("user_input" not in columns and not _has_ragas_scores(scores)):
        return None
    verdicts = Verdicts(HARNESS, true_repeats="evaluate stored outputs, with each row several times")
    metrics = []
    for name in numeric:
        if _is_judged(name, scores):
            metrics.append(name)
        else:
            verdicts.skip_scorer(name)
    if empty := [name for name in scores if not scores[name] and name not in numeric]:
        verdicts.note("Left out, as they are empty: {names}. If one is a metric, all its calls failed.", empty)
    system_column = next((name for name in SYSTEMS if name in columns and name not in metrics), None)
    for row in rows:
        item = _item(as_metadata(row, labels), system_column, scored={*metrics, *labels})
        add_labels(verdicts, item, row, labels)
        for name in metrics:
            verdicts.add(item, Verdicts.cell(row.get(name)), judge=name, criterion=name)
    return verdicts.table()


def _flattened(record: Json, prefix: str = "") -> Json:
    """A JSON record as a table's row, with {"a": {"b": ...}} under "a.b"."""
    row: Json = {}
    for name, value in record.items():
        column = prefix + Source.column_name(name)
        if isinstance(value, dict):
            row |= _flattened(value, f"{column}.")
        else:
            row[column] = value
    return row


def _item(row: Json, system_column: str | None, scored: set[str]) -> Json:
    """The row's item. Where only the retrieval was judged, the contexts are the output."""
    evidence = evidence_in(row)
    rubric = {name: level for name, level in row.items() if re.match(r"rubrics?($|\.)", name)}
    in_use = {*scored, *rubric, system_column}
    return Verdicts.item(
        None,
        next((row[name] for name in INPUTS if name in row), None),
        next((row[name] for name in (*OUTPUTS, *RETRIEVED) if name in row), None),
        {name: cell for name, cell in row.items() if name not in in_use},
        system=row.get(system_column) if system_column else None,
        rubric=list(rubric.values()),
        told_apart_by=[evidence["contexts"], evidence["reference"]],
    )


def _is_ragas_metric(name: str) -> bool:
    return bool(RAGAS_METRIC.fullmatch(name)) or name in ASPECTS


def _has_ragas_scores(scores: dict[str, list[Score]]) -> bool:
    """A table of questions with faithfulness from 1 to 5 is somebody else's."""
    return any(_is_ragas_metric(name) and (are_shares(scores[name]) or "rubrics" in name) for name in scores)


def _is_judged(name: str, scores: dict[str, list[Score]]) -> bool:
    """Whether a judge filled this column of numbers, or failed to."""
    if _is_ragas_metric(name):
        return True
    if Verdicts.name_suggests(name) == "code":
        return False
    if not any(map(_is_ragas_metric, scores)):
        return True
    values = scores[name]
    are_ratings = all(value in range(11) for value in values) and len(set(values)) < len(values)
    return are_ratings or are_shares(values)
