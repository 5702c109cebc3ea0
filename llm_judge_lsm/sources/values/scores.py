"""Scores that are kept as they are, against gold of yes or no. A cut beside them gives the raw verdicts."""

from dataclasses import replace

import pandas as pd

from llm_judge_lsm.basics.cells import as_number, spelling
from llm_judge_lsm.basics.columns import by_value, distinct
from llm_judge_lsm.basics.words import listing
from llm_judge_lsm.core.coding import SCORE, USUAL, Coding
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.places import numbers

from .binary import in_two
from .mixed import UncountedError
from .respelling import spelt
from .unsettled import usual_cut

WORDS = {"pass": 1, "passed": 1, "fail": 0, "failed": 0}


def with_scores(table: pd.DataFrame, options: ReadOptions, before: Coding | None) -> pd.DataFrame:
    """A column "score" takes the place of verdicts that are only yes and no, or that came from a log or from `read`."""
    words = spelt(table["verdict"], options.missing)
    if "score" not in table or table["score"].isna().all() or (before is None and words.nunique() > 2):
        return table
    scores = numbers(table.assign(score=spelt(table["score"], options.missing)), "score")
    stand_in = by_value(words, _as_score, float)  # where a provider gave no probability
    same_scale = scores.dropna().between(stand_in.min() if before else 0, stand_in.max() if before else 1).all()
    return table.assign(verdict=scores.where(scores.notna(), stand_in) if same_scale else scores)


def with_a_bar(table: pd.DataFrame, options: ReadOptions, before: Coding | None) -> tuple[ReadOptions, list[Finding]]:
    if options.scale != SCORE or options.threshold is not None or (before and before.scored):
        return options, []
    words = distinct(spelt(table["verdict"], options.missing))[1]
    if not (scores := [score for word in words if (score := as_number(word)) is not None]):
        raise UncountedError(f'`scale="score"` is for numbers, but the verdicts are {listing(words)}. Leave it out.')
    cut = usual_cut(scores)
    said = f"The raw figures cut the scores at {cut:g}, which `threshold=` changes. Gold corrects them without a cut."
    return replace(options, threshold=cut), [note("scores", said)]


def scored(
    table: pd.DataFrame, gold: pd.DataFrame | None, options: ReadOptions, before: Coding | None
) -> tuple[pd.DataFrame, Coding | None, list[Finding]]:
    """`before` is the coding of an earlier `read`, which has made this table already."""
    if options.positive is not None or options.classes is not None:
        raise InputError(
            '`scale="score"` goes with neither `positive=` nor `classes=`. There is `lower_is_better=True`.'
        )
    low = before.prefers_low if before else bool(options.lower_is_better)
    if not before:
        score = by_value(spelt(table["verdict"], options.missing), _as_score, float)
        table = _with_gold_in_words(table.assign(score=score), options, low)
    table, coding, findings = in_two(
        table, gold if gold is None else _with_gold_in_words(gold, options, low), options, before
    )
    return table, coding and replace(coding, scored="score" in table), findings


def _as_score(word: str) -> float | None:
    return USUAL.get(word) if (score := as_number(word)) is None else score


def _with_gold_in_words(table: pd.DataFrame, options: ReadOptions, low: bool) -> pd.DataFrame:
    """Yes and 1 go with high scores. As words, they cannot be taken for scores themselves."""
    if "gold" not in table or not set(distinct(gold := spelt(table["gold"], options.missing))[1]) <= USUAL.keys():
        return table
    passes = {word: WORDS.get(word, side != low) for word, side in USUAL.items()}
    return table.assign(gold=by_value(gold, lambda word: "pass" if passes[spelling(word)] else "fail", object))
