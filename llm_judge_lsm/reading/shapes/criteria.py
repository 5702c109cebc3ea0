"""The questions that a table answers. Each has its own truth, so a fit takes one."""

import re
from collections.abc import Sequence

import pandas as pd

from llm_judge_lsm.core.columns import distinct
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import listing, option
from llm_judge_lsm.errors import InputError

RUBRIC_DIGEST = re.compile(r" #[0-9a-f]{6,8}\b")  # which a reader may add to a scorer's name


def criteria_of(table: pd.DataFrame) -> list[str]:
    return sorted(distinct(table["criterion"])[1]) if "criterion" in table else []


def full_name(name: str, criteria: Sequence[str]) -> str:
    """The criterion that a name means. Its rubric's digest need not be typed where there is no doubt."""
    if name in criteria:
        return name
    meant = [criterion for criterion in criteria if RUBRIC_DIGEST.sub("", criterion) == name]
    return meant[0] if len(meant) == 1 else name


def resolve_criteria(names: Sequence[str], criteria: Sequence[str]) -> list[str]:
    """The criteria that the names mean, each once. An unknown name is refused."""
    full_names = [full_name(name, criteria) for name in names]
    for name in full_names:
        require_choice("criterion", name, criteria)
    return list(dict.fromkeys(full_names))


def on_criteria(table: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The rows on the named criteria, or all rows if none is named."""
    if not names:
        return table
    wanted = resolve_criteria(names, criteria_of(table))
    return table[table["criterion"].isin(wanted)]


def one_question(table: pd.DataFrame, same_question: bool) -> tuple[pd.DataFrame, str | None]:
    """The table with one hidden state per item, and the criterion's name if it has one.

    With `same_question`, several criteria are rubrics for one question, and become the judges' prompts.
    """
    criteria = criteria_of(table)
    if len(criteria) < 2:
        return table, criteria[0] if criteria else None
    if not same_question:
        raise InputError(
            f"The verdicts answer {len(criteria)} criteria, {listing(criteria, 20)}, and each has its own truth. "
            f"Choose one, as with {option('criterion', criteria[0])}; judge-lsm fit and lsm.overview show them all. If "
            "they are rubrics for one question, pool and compare them with `same_question=True`."
        )
    criterion = table["criterion"].astype(object).fillna("unnamed")
    judge = table["judge"].astype(object)
    a_judge_has_several_rubrics = criterion.groupby(judge).nunique().max() > 1
    if a_judge_has_several_rubrics:
        table = table.assign(judge=(judge + " / " + criterion).str.removeprefix("judge / "))
    if "prompt" not in table or table["prompt"].nunique() < 2:
        table = table.assign(prompt=criterion)
    return table, None
