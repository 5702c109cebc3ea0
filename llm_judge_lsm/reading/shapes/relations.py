"""What several files of the same items are to one another: repeats, judges, criteria, systems or people."""

import re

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

SHARED_ITEMS = 2000
BEYOND_CHANCE = 4  # standard errors
RELATED = 0.3  # one judge's verdicts on the same items correlate more than this
ROLES = {
    "judge": "a judge",
    "system": "a system's outputs",
    "repeat": "a repeat of one judge",
    "item": "about other items",
}


def related(runs: dict[str, pd.DataFrame]) -> tuple[dict[str, pd.DataFrame], str | None, list[Finding]]:
    """The runs, each under its name in the role that they play, if they have common items and do not say which."""
    if (apart := {name: rows for name, rows in runs.items() if "verdict" not in rows}) and len(apart) < len(runs):
        rest, role, said = related({name: rows for name, rows in runs.items() if name not in apart})
        return rest | apart, role, said
    people = [name for name in runs if is_person(name) and "gold" not in runs[name]]
    if 0 < len(people) < len(runs):
        rest, role, said = related({name: rows for name, rows in runs.items() if name not in people})
        labels = {name: runs[name].assign(gold=runs[name]["verdict"], rater=name, **{LABEL: True}) for name in people}
        return rest | labels, role, [*said, note("read_as", f"Read {listing(people)} as people's labels.")]
    if len(runs) > 1 and _models_are_judges(runs):
        said = [note("read_as", "The runs hold the same outputs, so their models were read as the judges.")]
        return (
            {name: rows.drop(columns="judge").rename(columns={"system": "judge"}) for name, rows in runs.items()},
            "judge",
            said,
        )
    if len(runs) > 1 and not apart and _share_ids_by_accident(runs):
        why = f"{listing(runs, 3)} share ids, but their verdicts are unrelated, so each was read as items of its own."
        return runs, "item", [note("read_as", f"{why} Else say {columns_option('repeat', 'run')}.")]
    if len(runs) < 2 or apart or any(_speaks_for_itself(name, rows) for name, rows in runs.items()):
        return runs, None, []
    if len(set(map(_judges, runs.values()))) > 1 or not len(shared := _shared_items(runs)):
        return runs, None, []
    role = _role(list(runs), {name: rows[by_value(rows["item"], str).isin(shared)] for name, rows in runs.items()})
    others = " or ".join(columns_option(other, "run") for other in ROLES if other != role)
    said = [note("read_as", f"Read each of {listing(runs, 3)} as {ROLES.get(role, 'a criterion')}. Else say {others}.")]
    if role == "repeat":
        return runs, role, said
    return {name: rows.assign(**{role: pd.Series(name, rows.index, TEXT)}) for name, rows in runs.items()}, role, said


def _models_are_judges(runs: dict[str, pd.DataFrame]) -> bool:
    """By itself, a run's one model looks like the system under test."""
    if not all(
        "system" in rows and rows["system"].nunique() == 1 and _judges(rows) == {"judge"} for rows in runs.values()
    ):
        return False
    return len({rows["system"].iloc[0] for rows in runs.values()}) > 1 and _differs(runs, ["output"]) is False


def _share_ids_by_accident(runs: dict[str, pd.DataFrame]) -> bool:
    """As a labelled file and an unlabelled one of the same judge do, if both number their rows from 1."""
    labelled = [name for name, rows in runs.items() if "gold" in rows and filled(rows["gold"]).any()]
    plain = not any({"run", "system", "output"} & set(rows.columns) for rows in runs.values())
    if not (len(labelled) == 1 and plain and len(set(map(_judges, runs.values()))) == 1):
        return False
    if len({rows["item"].nunique() for rows in runs.values()}) == 1 and "calib" not in labelled[0].casefold():
        return False
    return bool(_mean_scores(runs).corr(min_periods=20)[labelled[0]].drop(labelled).max() < RELATED)


def _speaks_for_itself(name: str, rows: pd.DataFrame) -> bool:
    return not {"run", "system", "criterion"}.isdisjoint(rows.columns) or "calib" in name.casefold()


def _judges(rows: pd.DataFrame) -> frozenset[str]:
    return frozenset(rows["judge"].unique())


def _shared_items(runs: dict[str, pd.DataFrame]) -> pd.Index:
    first, *others = (pd.Index(rows["item"].unique()).astype(str) for rows in runs.values())
    return first[np.any([first.isin(other) for other in others], axis=0)][:SHARED_ITEMS]


def _role(names: list[str], runs: dict[str, pd.DataFrame]) -> str:
    headings = list(map(Heading, names))
    common = set.intersection(*(set(own.words) for own in headings))
    own_words = {word for own in headings for word in own.words if word not in common and not word.isdigit()}
    of_models = len({own.model for own in headings}) > 1
    numbered = (
        own_words <= REPEAT and not of_models and not all(re.search(r"(?i)judge\W?_?\d+$", name) for name in names)
    )
    outputs = [name for name in next(iter(runs.values())) if Heading(name).names("output")]
    gold, output = _differs(runs, ["gold"]), _differs(runs, outputs)
    if all(any(map(CRITERION.fullmatch, own_words & set(own.words))) for own in headings) and not output:
        return "criterion"
    if output or gold:
        return "repeat" if numbered and "output" in outputs and output else "system"
    if numbered:
        return "repeat"
    named = _judges(next(iter(runs.values()))) != {"judge"}
    if not named and (own_words & MANNER or all(own.has(JUDGE) for own in headings)):
        return "judge"
    if not ((of_models and not named) or _rates_differ(runs)):
        return "repeat"
    if gold is None and output is None:
        ways = (f"If each is {what}, say {columns_option(role, 'run')}." for role, what in ROLES.items())
        raise InputError(" ".join([f"{listing(names)} give different verdicts under the same ids.", *ways]))
    return "judge"


def _differs(runs: dict[str, pd.DataFrame], columns: list[str]) -> bool | None:
    """Whether the runs give an item different values in the first of the columns. None if they do not show."""
    if not (columns and all(columns[0] in rows for rows in runs.values())):
        return None
    found = _by_item({name: (rows, meanings(rows[columns[0]])) for name, rows in runs.items()}, "first")
    found = found[found.count(axis=1) > 1]
    return bool((found.nunique(axis=1) > 1).mean() > 0.05) if len(found) else None


def _rates_differ(runs: dict[str, pd.DataFrame]) -> bool:
    scores = _mean_scores(runs)
    gaps = scores.sub(scores.iloc[:, 0], axis=0)
    return bool((gaps.mean().abs() > BEYOND_CHANCE * gaps.sem()).any())


def _mean_scores(runs: dict[str, pd.DataFrame]) -> pd.DataFrame:
    return _by_item({name: (rows, as_scores(rows["verdict"])) for name, rows in runs.items()}, "mean")


def _by_item(values: dict[str, tuple[pd.DataFrame, pd.Series]], how: str) -> pd.DataFrame:
    return pd.DataFrame(
        {name: own.groupby(rows["item"].astype(str).to_numpy()).agg(how) for name, (rows, own) in values.items()}
    )
