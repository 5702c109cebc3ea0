"""Scores that are kept as they are, against gold of yes or no. A cut beside them gives the raw verdicts."""

from dataclasses import replace

import pandas as pd

from llm_judge_lsm.basics.cells import as_number, roundest, spelling
from llm_judge_lsm.basics.columns import by_value, distinct
from llm_judge_lsm.basics.words import listing
from llm_judge_lsm.core.coding import SCORE, USUAL, Coding
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.places import numbers

from .binary import in_two
from .mixed import UncountedError
from .respelling import spelt
from .unsettled import usual_cut

WORDS = {"pass": 1, "passed": 1, "fail": 0, "failed": 0}


def with_scores(
    table: pd.DataFrame, options: ReadOptions, before: Coding | None
) -> tuple[pd.DataFrame, ReadOptions, list[Finding]]:
    """A column "score" takes the place of verdicts that are only yes and no, or that came from a log or from `read`."""
    if "score" not in table or table["score"].isna().all():
        return table, options, []
    if (words := spelt(table["verdict"], options.missing)).nunique() > 2 and before is None:
        return table, options, []
    scores = numbers(table.assign(score=spelt(table["score"], options.missing)), "score")
    verdicts, findings = (
        by_value(words, _as_score, float),
        [note("read_as", 'The scores are those of the column "score".')],
    )
    if set(verdicts.dropna()) == {0, 1}:
        no, yes = (scores[(verdicts == own).to_numpy()].dropna() for own in (0, 1))
        if options.threshold is None and (cut := _cut_between(no, yes)) is not None:
            options = replace(options, threshold=cut)
        elif abs(yes.mean() - no.mean()) < scores.std() / 2:
            said = 'The column "score" hardly goes with the verdicts. It must rate the item, not the confidence.'
            findings.append(warning("unread_column", said))
    same_scale = scores.dropna().between(verdicts.min() if before else 0, verdicts.max() if before else 1).all()
    return table.assign(verdict=scores.where(scores.notna(), verdicts) if same_scale else scores), options, findings


def _cut_between(no: pd.Series, yes: pd.Series) -> float | None:
    """The one that gives the table's own verdicts."""
    if no.max() < yes.min():
        usual = usual_cut([no.min(), yes.max()])
        return usual if no.max() < usual <= yes.min() else roundest(no.max(), yes.min())
    return -roundest(-no.min(), -yes.max()) if yes.max() < no.min() else None


def with_a_cut(table: pd.DataFrame, options: ReadOptions, before: Coding | None) -> tuple[ReadOptions, list[Finding]]:
    if options.scale != SCORE or options.threshold is not None or (before and before.scored):
        return options, []
    words = spelt(table["verdict"], options.missing)
    if (scores := by_value(words, as_number, float)).isna().all():
        found = listing(distinct(words)[1])
        raise UncountedError(f'`scale="score"` is for numbers, but the verdicts are {found}. Leave it out.')
    cut, each = usual_cut([scores.min(), scores.max()]), scores.groupby(table["judge"].array, observed=True).max()
    said = f"The raw figures cut the scores at {cut:g}, which `threshold=` changes. Gold corrects them without a cut."
    apart = f"The judges' scales differ, so the raw figures of {listing(each.index[each <= 1], 3)} mean nothing."
    mixed = bool(cut > 1 and (each <= 1).any())
    return replace(options, threshold=cut), [note("usual_cut", said), *[warning("mixed_scales", apart)] * mixed]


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
