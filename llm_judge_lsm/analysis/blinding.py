"""Which columns of an item a labeller sees: all but those that give away what a judge or another person said."""

from collections.abc import Iterable
from weakref import WeakKeyDictionary

import numpy as np
import pandas as pd

from llm_judge_lsm.core.headings import EVERYDAY, GRADE, JUDGE, OTHER_AUTHORS, PERSON, REASON, TRUTH, Heading
from llm_judge_lsm.core.schema import BOOKKEEPING, OVERALL, SYSTEMS, TEXTS
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import NO_TEXTS, holds_lists, is_prose, is_the_items_own, reads_like_a_judge

SAMPLE = 2000  # items that show whether a column gives the verdict away
ENOUGH_ITEMS = 20  # for a column's values to show it
OF_A_CALL = frozenset(("confidence", "conf", "prob", "probability", "logprob", "logprobs", "p", "certainty", "failure"))
ITEMS_TEXTS = ("input", "reference", "contexts", "rubric")

_TEXTS_TO_SHOW = WeakKeyDictionary[Tally, list[str]]()


def for_a_labeller(tally: Tally, criterion: str | None) -> list[str]:
    hidden = {*BOOKKEEPING, "difficulty", "rater", OVERALL}
    if tally.kind.paired:
        hidden.add("order")
    columns = [name for name in tally.items.columns if name not in hidden]
    always_shown = {*TEXTS, *SYSTEMS, "case", "run"}
    if _count_outputs(columns) > 1:  # then "output" may be the judge's
        always_shown.discard("output")
    return [name for name in columns if name in always_shown or not _gives_away(name, tally, criterion)]


def texts_to_show(tally: Tally, criterion: str | None) -> list[str]:
    """Where the version must stay hidden, only texts are shown, as any other column might give it away."""

    def is_a_text(name: str) -> bool:
        cells = tally.items[name]
        return name in tally.digests or (name not in NO_TEXTS and (is_prose(cells) or holds_lists(cells)))

    if tally not in _TEXTS_TO_SHOW:
        _TEXTS_TO_SHOW[tally] = list(filter(is_a_text, for_a_labeller(tally, criterion)))
    return _TEXTS_TO_SHOW[tally]


def _gives_away(name: str, tally: Tally, criterion: str | None) -> bool:
    """Whether a column shows a verdict: by its name, by its text, or because the verdict can be read off it."""
    heading = Heading(name)
    sample = slice(None, None, 1 + len(tally.items) // SAMPLE)
    values = tally.items[name].iloc[sample].reset_index(drop=True)
    if _is_named_for_a_judgement(heading, values, criterion):
        return True
    if heading.is_gold or (heading.has(OTHER_AUTHORS) and is_prose(values)):
        return False
    verdicts = pd.Series(tally.commonest[sample])
    is_the_output = heading.names("output") and _count_outputs(tally.items.columns) == 1
    if not (is_the_output or heading.names(*ITEMS_TEXTS)) and reads_like_a_judge(values):
        return True
    if heading.has(REASON) and is_prose(values):  # a reply often starts with its verdict
        values = values.astype("string").str.extract(r"(\w+)", expand=False)
    return _predicts_the_verdict(values, verdicts)


def _is_named_for_a_judgement(heading: Heading, values: pd.Series, criterion: str | None) -> bool:
    if heading.has(JUDGE, OF_A_CALL):
        return True
    if heading.has(PERSON):  # unlike "human_label", "human_message" is part of the item
        return heading.has(REASON, GRADE) or not is_prose(values)
    is_what_was_expected = heading.has(TRUTH) and not heading.has(REASON, GRADE - EVERYDAY) and is_prose(values)
    if heading.names("reference") or is_what_was_expected:
        return False
    return heading.has(REASON, GRADE, EVERYDAY) and not is_the_items_own(heading.name, values, [criterion or ""])


def _count_outputs(columns: Iterable[str]) -> int:
    return sum(Heading(name).names("output") for name in columns)


def _predicts_the_verdict(values: pd.Series, verdicts: pd.Series) -> bool:
    if verdicts.nunique() < 2:
        return False
    are_enough = len(values) >= ENOUGH_ITEMS
    is_partly_filled = 0 < values.count() < len(values)
    if are_enough and is_partly_filled and abs(values.notna().corr(verdicts > 0)) > 0.8:
        return True  # it is filled in for one verdict only
    if values.nunique() < 2:
        return False
    if pd.api.types.is_numeric_dtype(values):
        ranges = values.astype(float).groupby(verdicts).agg(["min", "max"]).sort_values("min")
        gaps_between_verdicts = np.diff(ranges.to_numpy().ravel())[1::2]
        return are_enough and bool((gaps_between_verdicts > 0).all())
    by_value = verdicts.groupby(values.astype(str).fillna(""))
    return by_value.ngroups <= len(values) / 5 and by_value.nunique().max() == 1
