"""Ragas: `result.to_pandas()` or an experiment, saved as a table. It names no model, so each metric is a judge."""

import re

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from .common.columns import as_metadata, label_columns, labels_in, mostly_numbers, names_in, rate_from, scores_in
from .common.files import flat, parsed, records
from .common.items import CONTEXTS, about, told_apart
from .common.names import needs_no_judge
from .common.scales import is_share
from .common.sheet import Sheet
from .common.values import Json, Score, listing, typed

HARNESS = "Ragas"
INPUTS, OUTPUTS = ("user_input", "question"), ("response", "answer")
SYSTEMS = ("system", "pipeline", "variant", "model")
OWN_METRICS = re.compile(
    r"(faithfulness|answer_(relevancy|correctness|accuracy)|response_(relevancy|groundedness)|factual_correctness|"
    r"(llm_)?context_(precision|recall|relevancy|utilization|entity_recall)(_with(out)?_reference)?|nv_\w+|"
    r"noise_sensitivity\w*|summary_score|topic_adherence|agent_goal_accuracy|\w*rubrics_score\w*|\w+_rubrics)(\(.*\))?"
)
ASPECTS = {"harmfulness", "maliciousness", "coherence", "correctness", "conciseness"}  # other tools have these too
NOT_METRICS = re.compile(
    r"user_input|response|question|answer|contexts?|ground_truths?|gold|id|index|idx|no|row|#|episode_done|"
    r"item|case|run|repeat|trial|epoch|fold|difficulty|level|.*_(ids?|no|num|number|index)|"
    r"(reference|retrieved|multi_responses|rubrics?$|rubrics?\.|column[ _]|unnamed).*|"
)
OF_A_VERDICT_TABLE = {"judge", "criterion", "metric", "repeat", "rater"}


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    rows = records(source, _is_marked)
    return parsed(source, HARNESS, verdicts, rows) if rows else None


def verdicts(records: list[Json]) -> pd.DataFrame | None:
    sheet = Sheet(HARNESS, "evaluate stored outputs, with each row several times")
    rows = list(map(flat, records))
    names = names_in(rows)
    labels = labels_in(rows)
    scores = {name: scores_in(rows, name) for name in names if not (NOT_METRICS.fullmatch(name) or name in labels)}
    metrics = _metrics(sheet, scores)
    if not (metrics or sheet.not_judges) or ("user_input" not in names and not _any_as_ragas_scores(scores)):
        return None
    system = next((name for name in SYSTEMS if name in names and name not in metrics), None)
    items = [_item(as_metadata(row, labels), system) for row in rows]
    for row, item in zip(rows, told_apart(items, [[own["contexts"], own["reference"]] for own in items]), strict=True):
        rate_from(sheet, item, row, labels)
        for name in metrics:
            sheet.add(**item, judge=name, criterion=name, score=typed(row.get(name)))
    return sheet.table()


def _item(row: Json, system: str | None) -> Json:
    """Where only the retrieval was judged, the contexts are the output."""
    given = next((row[name] for name in INPUTS if name in row), None)
    output = next((row[name] for name in (*OUTPUTS, *CONTEXTS) if name in row), None)
    levels = [value for name, value in row.items() if re.match(r"rubrics?($|\.)", name)]
    return about(None, given, output, row, system=system and row.get(system), rubric=levels)


def _is_marked(names: set[str]) -> bool:
    if not names & set(INPUTS) or names & {"verdict", "k"} or any(name.endswith("/score") for name in names):
        return False
    with_its_fields = bool(names & {"retrieved_contexts", "contexts"}) or "user_input" in names
    if any(map(OWN_METRICS.fullmatch, names)) or (with_its_fields and names & ASPECTS):
        return "user_input" in names or not names & OF_A_VERDICT_TABLE
    hand_made = names & OF_A_VERDICT_TABLE or set(label_columns(names)) - {"gold"}
    return {"user_input", "response"} <= names and not hand_made


def _is_own(name: str) -> bool:
    return bool(OWN_METRICS.fullmatch(name)) or name in ASPECTS


def _any_as_ragas_scores(scores: dict[str, list[Score]]) -> bool:
    """A table of questions with faithfulness from 1 to 5 is somebody else's."""
    return any(_is_own(name) and (_are_shares(own) or "rubrics" in name) for name, own in scores.items())


def _metrics(sheet: Sheet, scores: dict[str, list[Score]]) -> list[str]:
    """The columns that a judge filled, or failed to. The sheet is told of the other numbers."""
    beside_own = any(map(_is_own, scores))
    numeric = [name for name, own in scores.items() if mostly_numbers(own) or (_is_own(name) and not own)]
    sheet.not_judges |= {
        name
        for name in numeric
        if not _is_own(name) and (needs_no_judge(name) or (beside_own and not _look_like_scores(scores[name])))
    }
    if empty := [name for name, own in scores.items() if not own and name not in numeric]:
        sheet.notes.append(f"Left out, as they are empty: {listing(empty)}. If one is a metric, all its calls failed.")
    return [name for name in numeric if name not in sheet.not_judges]


def _look_like_scores(scores: list[Score]) -> bool:
    ratings = all(score in range(11) for score in scores) and len(set(scores)) < len(scores)
    return ratings or _are_shares(scores)


def _are_shares(scores: list[Score]) -> bool:
    return all(is_share(score) for score in scores if isinstance(score, float))
