"""What several files of the same items are to one another: repeats, judges, criteria, systems or people."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from llm_judge_lsm.core.columns import TEXT, by_value
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import CRITERION, JUDGE, MANNER, REPEAT, Heading
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import filled
from llm_judge_lsm.reading.roles.column import as_scores, meanings
from llm_judge_lsm.reading.roles.layout import columns_option
from llm_judge_lsm.reading.roles.people import is_person

from .lengthening import LABEL

SHARED_ITEMS = 2000  # on which the runs are compared
BEYOND_CHANCE = 4  # standard errors
RELATED = 0.3  # one judge's verdicts on the same items correlate more than this
ROLES = {  # that a user may give to the runs, as a sentence speaks of each
    "judge": "a judge",
    "system": "a system's outputs",
    "repeat": "a repeat of one judge",
    "item": "about other items",
}

RowsByRun = dict[str, pd.DataFrame]


def related(runs: RowsByRun) -> tuple[RowsByRun, str | None, list[Finding]]:
    """The runs with their names in the role that they play, that role, and a note of it.

    The role is None unless they have common items and do not themselves say what they are to one another.
    """
    without_verdicts = {name: rows for name, rows in runs.items() if "verdict" not in rows}
    if 0 < len(without_verdicts) < len(runs):
        rest, role, findings = related({name: rows for name, rows in runs.items() if name not in without_verdicts})
        return rest | without_verdicts, role, findings

    people = [name for name in runs if is_person(name) and "gold" not in runs[name]]
    if 0 < len(people) < len(runs):
        rest, role, findings = related({name: rows for name, rows in runs.items() if name not in people})
        labels = {name: runs[name].assign(gold=runs[name]["verdict"], rater=name, **{LABEL: True}) for name in people}
        return rest | labels, role, [*findings, note("read_as", f"Read {listing(people)} as people's labels.")]

    if len(runs) < 2:
        return runs, None, []
    if _models_are_judges(runs):
        by_model = {name: rows.drop(columns="judge").rename(columns={"system": "judge"}) for name, rows in runs.items()}
        text = "The runs hold the same outputs, so their models were read as the judges."
        return by_model, "judge", [note("read_as", text)]
    if without_verdicts:
        return runs, None, []
    if _share_ids_by_accident(runs):
        text = f"{listing(runs, 3)} share ids, but their verdicts are unrelated, so each was read as items of its own."
        return runs, "item", [note("read_as", f"{text} Else say {columns_option('repeat', 'run')}.")]
    if any(_speaks_for_itself(name, rows) for name, rows in runs.items()) or not _have_the_same_judges(runs):
        return runs, None, []
    shared = _shared_items(runs)
    if shared.empty:
        return runs, None, []

    role = _likeliest_role({name: rows[by_value(rows["item"], str).isin(shared)] for name, rows in runs.items()})
    alternatives = " or ".join(columns_option(other, "run") for other in ROLES if other != role)
    text = f"Read each of {listing(runs, 3)} as {ROLES.get(role, 'a criterion')}. Else say {alternatives}."
    if role != "repeat":
        runs = {name: rows.assign(**{role: pd.Series(name, rows.index, TEXT)}) for name, rows in runs.items()}
    return runs, role, [note("read_as", text)]


def _models_are_judges(runs: RowsByRun) -> bool:
    """Whether each run names one model, on the same outputs. By itself, that model looks like the system under test."""
    for rows in runs.values():
        if "system" not in rows or rows["system"].nunique() != 1 or _names_its_judges(rows):
            return False
    models = {rows["system"].iloc[0] for rows in runs.values()}
    return len(models) > 1 and _differ_in(runs, "output") is False


def _share_ids_by_accident(runs: RowsByRun) -> bool:
    """Whether they are one judge's labelled file and its unlabelled ones, which all number their rows from 1."""
    labelled = [name for name, rows in runs.items() if "gold" in rows and filled(rows["gold"]).any()]
    tell_items_apart = any({"run", "system", "output"} & set(rows.columns) for rows in runs.values())
    if len(labelled) != 1 or tell_items_apart or not _have_the_same_judges(runs):
        return False
    have_one_size = len({rows["item"].nunique() for rows in runs.values()}) == 1
    if have_one_size and not _is_a_calibration(labelled[0]):
        return False
    correlations = _mean_scores(runs).corr(min_periods=20)[labelled[0]].drop(labelled)
    return bool(correlations.max() < RELATED)


def _likeliest_role(runs: RowsByRun) -> str:
    """What the runs differ in, going by their names, and by their outputs, gold and rates on the common items."""
    headings = [Heading(name) for name in runs]
    common_words = set.intersection(*(set(heading.words) for heading in headings))
    all_words = {word for heading in headings for word in heading.words}
    telling_words = {word for word in all_words - common_words if not word.isdigit()}
    named_for_models = len({heading.model for heading in headings}) > 1
    named_for_criteria = all(any(map(CRITERION.fullmatch, telling_words & set(heading.words))) for heading in headings)
    named_for_judges = bool(telling_words & MANNER) or all(heading.has(JUDGE) for heading in headings)
    are_numbered_judges = all(re.search(r"(?i)judge\W?_?\d+$", name) for name in runs)
    named_for_repeats = telling_words <= REPEAT and not named_for_models and not are_numbered_judges

    first = next(iter(runs.values()))
    output_columns = [name for name in first if Heading(name).names("output")]
    gold_differs = _differ_in(runs, "gold")
    outputs_differ = _differ_in(runs, output_columns[0]) if output_columns else None

    if named_for_criteria and not outputs_differ:
        return "criterion"
    if outputs_differ and named_for_repeats and "output" in output_columns:
        return "repeat"
    if outputs_differ or gold_differs:
        return "system"
    if named_for_repeats:
        return "repeat"
    judges_are_unnamed = not _names_its_judges(first)
    if judges_are_unnamed and named_for_judges:
        return "judge"
    may_be_other_judges = (judges_are_unnamed and named_for_models) or _rates_differ(runs)
    if not may_be_other_judges:
        return "repeat"
    if gold_differs is None and outputs_differ is None:  # nothing shows that they judged the same outputs
        remedies = (f"If each is {what}, say {columns_option(role, 'run')}." for role, what in ROLES.items())
        raise InputError(" ".join([f"{listing(runs)} give different verdicts under the same ids.", *remedies]))
    return "judge"


def _speaks_for_itself(name: str, rows: pd.DataFrame) -> bool:
    return any(column in rows for column in ("run", "system", "criterion")) or _is_a_calibration(name)


def _is_a_calibration(name: str) -> bool:
    return "calib" in name.casefold()


def _names_its_judges(rows: pd.DataFrame) -> bool:
    return set(rows["judge"].unique()) != {"judge"}


def _have_the_same_judges(runs: RowsByRun) -> bool:
    return len({frozenset(rows["judge"].unique()) for rows in runs.values()}) == 1


def _shared_items(runs: RowsByRun) -> pd.Index:
    """Some of the first run's items that another run has too."""
    first, *others = (pd.Index(rows["item"].unique()).astype(str) for rows in runs.values())
    return first[np.any([first.isin(other) for other in others], axis=0)][:SHARED_ITEMS]


def _differ_in(runs: RowsByRun, column: str) -> bool | None:
    """Whether the runs give more than a few items different values in the column. None if they do not show."""
    if not all(column in rows for rows in runs.values()):
        return None
    values = _by_item(runs, lambda rows: meanings(rows[column]), "first")
    in_several_runs = values[values.count(axis=1) > 1]
    if len(in_several_runs) == 0:
        return None
    return bool((in_several_runs.nunique(axis=1) > 1).mean() > 0.05)


def _rates_differ(runs: RowsByRun) -> bool:
    scores = _mean_scores(runs)
    gaps = scores.sub(scores.iloc[:, 0], axis=0)
    return bool((gaps.mean().abs() > BEYOND_CHANCE * gaps.sem()).any())


def _mean_scores(runs: RowsByRun) -> pd.DataFrame:
    return _by_item(runs, lambda rows: as_scores(rows["verdict"]), "mean")


def _by_item(runs: RowsByRun, values_of: Callable[[pd.DataFrame], pd.Series], aggregate: str) -> pd.DataFrame:
    """Items x runs."""
    columns = {}
    for name, rows in runs.items():
        columns[name] = values_of(rows).groupby(rows["item"].astype(str).to_numpy()).agg(aggregate)
    return pd.DataFrame(columns)
