"""AlpacaEval: annotations.json. Side a is the model under test, which AlpacaEval puts second."""

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from ..record_fields import Json, Score, pick

HARNESS = "AlpacaEval"
MARKS = {"instruction", "output_1", "output_2", "annotator", "preference"}
DRAWS = (0, 1.5)


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    annotations = source.records_with(MARKS.issubset)
    if not annotations:
        return None
    with source.as_log_of(HARNESS):
        return _table_of(annotations)


def _table_of(annotations: list[Json]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS)
    preferences = [Verdicts.score(Verdicts.cell(row.get("preference"))) for row in annotations]
    for row, preference in zip(annotations, preferences, strict=True):
        question = f"{row['instruction']}\n\n{row['input']}" if row.get("input") else row["instruction"]
        reply = row.get("raw_completion")
        verdicts.add_pair(
            Verdicts.name_for(question),
            systems=(pick(row, "generator_2", "generator") or "output_2", pick(row, "generator_1") or "output_1"),
            outputs=(row["output_2"], row["output_1"]),
            winner=_winner(preference),
            input=question,
            model=row["annotator"],
            reason=reply if isinstance(reply, str) else None,
        )
    if any(_winner(preference) and preference not in (1, 2, *DRAWS) for preference in preferences):
        verdicts.note(
            "A weighted preference counts for the side that it leans to, so the rate differs from AlpacaEval's mean."
        )
    return verdicts.table()


def _winner(preference: Score) -> str | None:
    if preference in DRAWS:
        return "tie"
    if not isinstance(preference, float) or not 1 <= preference <= 2:
        return None
    return "a" if preference > 1.5 else "b"
