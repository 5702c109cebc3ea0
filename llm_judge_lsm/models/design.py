"""Covariates and treatment as a standardised matrix, and the priors that a user may set."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_number, is_blank, natural_order, spelling
from llm_judge_lsm.core.columns import by_value, distinct
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

Pair = tuple[float, float]

SHAPES = ("fpr", "fnr", "shares", "confusion")
DEFAULTS: dict[str, Pair] = {
    "intercept": (0.0, 2.5),
    "coefficients": (0.0, 1.5),
    "treatment": (0.0, 1.5),
    "fpr": (1.0, 1.0),
    "fnr": (1.0, 1.0),
    "error_intercept": (-1.0, 2.0),
    "error_slope": (-0.5, 1.0),
    "concentration": (1.0, 2.0),
    "shares": (2.0, 2.0),
    "confusion": (3.0, 1.0),
}


MOST_LEVELS = 50


@dataclass(frozen=True)
class Priors:
    """The priors of the paper's models. Defaults are on standardised scales, and a user's are in raw units."""

    given: Mapping[str, Pair] = field(default_factory=dict)

    @classmethod
    def of(cls, given: Mapping[str, Any] | None) -> "Priors":
        if given is not None and not isinstance(given, Mapping):
            raise InputError('`priors=` maps names to pairs, as in {"intercept": (-3, 2)}.')
        return cls({name: _checked(name, pair) for name, pair in (given or {}).items()})

    def __getitem__(self, name: str) -> np.ndarray:
        """An array, as cmdstanpy would write a tuple as a Stan tuple."""
        return np.array(self.given.get(name, DEFAULTS[name]))


def _checked(name: str, pair: Any) -> Pair:
    require_choice("prior", name, DEFAULTS)
    try:
        first, second = map(float, np.resize(pair, 2) if name == "shares" and np.size(pair) == 1 else pair)
    except (TypeError, ValueError):
        first = second = math.nan
    if not (math.isfinite(first + second) and second > 0 and (first > 0 or name not in SHAPES)):
        form = "two positive shapes" if name in SHAPES else "a location and a positive scale"
        raise InputError(f"The prior {name} takes {form}, such as {DEFAULTS[name]}; it is {pair!r}.")
    return first, second


@dataclass(frozen=True, eq=False)
class Design:
    matrix: np.ndarray  # items x terms: the intercept, the covariates, and last any treatment
    terms: list[str]
    to_raw: np.ndarray  # turns coefficients of the matrix into coefficients in the data's own units
    groups: list[tuple[str, str]]  # the column and level of each, for the treatment and categorical covariates
    members: np.ndarray  # items x groups
    arms: tuple[str, str] | None = None  # control, treated

    @property
    def treated(self) -> np.ndarray:
        return self.matrix[:, -1] > 0

    def under_each_arm(self, rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Rows of the matrix as if every item were a control, and as if every item were treated."""
        control, treated = rows.copy(), rows.copy()
        control[:, -1], treated[:, -1] = self.matrix[:, -1].min(), self.matrix[:, -1].max()
        return control, treated

    def take(self, rows: np.ndarray) -> "Design":
        """The design of the gold items alone."""
        if self.arms and len(set(self.treated[rows])) < 2:
            raise InputError("All the gold labels are in one arm of the treatment. Label some items of the other.")
        return replace(self, matrix=self.matrix[rows], members=self.members[rows])

    def stan_priors(self, priors: Priors) -> dict[str, Any]:
        roles = ["intercept", *("coefficients" for _ in self.terms[1:])]
        if self.arms:
            roles[-1] = "treatment"
        in_raw_units = np.array([role in priors.given for role in roles])
        location, scale = np.array([priors[role] for role in roles]).T
        units = np.where(in_raw_units[:, None], self.to_raw, np.eye(len(roles)))
        return {"prior_units": units, "beta_location": location, "beta_scale": scale}


def design_of(
    items: pd.DataFrame, covariates: Sequence[str] = (), treatment: str | None = None, control: Any = None
) -> Design:
    if control is not None and treatment is None:
        raise InputError("`control=` names a level of the treatment, so it needs `treatment=` too.")
    columns = [("intercept", np.ones(len(items)))]
    groups: dict[tuple[str, str], pd.Series] = {}
    for name in covariates:
        column = _complete(items[name])
        columns += _terms(column)
        if column.nunique() == 2 or not pd.api.types.is_numeric_dtype(column):
            groups |= _groups(levels(column))
    arms = None
    if treatment is not None:
        arm = levels(_complete(items[treatment]))
        groups |= _groups(arm)
        arms = _arms(arm, control)
        columns.append((f"{treatment}[{arms[1]}]", (arm == arms[1]).to_numpy(float)))
    terms = [term for term, _ in columns]
    raw = np.column_stack([values for _, values in columns])
    ordered = np.sort(raw, axis=0)  # so that the order of the items cannot change a sum's rounding
    centre = np.r_[0, ordered.mean(axis=0)[1:]]
    scale = np.where(((raw == 0) | (raw == 1)).all(axis=0), 1, ordered.std(axis=0))
    matrix = (raw - centre) / scale
    _require_independent(matrix, terms)
    to_raw = np.diag(1 / scale)
    to_raw[0] -= centre / scale
    members = np.array(list(groups.values()), bool).reshape(len(groups), len(items)).T
    return Design(matrix, terms, to_raw, list(groups), members, arms)


def levels(column: pd.Series) -> pd.Series:
    """A column of groups as text. Values that differ only in letter case are one group."""
    names = {spelling(value): as_name(value) for value in sorted(distinct(column)[1], key=str)}
    return by_value(column, lambda value: names[spelling(value)], object)


def _complete(column: pd.Series) -> pd.Series:
    """The column, as numbers if it holds them. It must be filled in, and vary."""
    values = [value for value in distinct(column)[1] if not is_blank(value)]
    strays = [value for value in values if as_number(value) is None]
    padded = any(str(value)[:1] == "0" and str(value)[1:2].isdigit() for value in values)
    if len(strays) < len(values) / 4 and not padded and column.name != "system":
        if strays:
            raise InputError(
                f"{quote(column.name)} holds numbers, but item {quote((column == strays[0]).idxmax())} has "
                f"{quote(strays[0])}. Correct it."
            )
        column = by_value(column, as_number, float)
    if column.isna().any():
        raise InputError(
            f"{quote(column.name)} is empty for {count(column.isna().sum(), 'item')}, such as "
            f"{listing(column.index[column.isna()][:3])}. Fill it in, or leave those items out."
        )
    if column.nunique() < 2:
        raise InputError(f"{quote(column.name)} is constant, so it can explain nothing. Leave it out.")
    return column


def _terms(column: pd.Series) -> list[tuple[str, np.ndarray]]:
    if pd.api.types.is_numeric_dtype(column):
        return [(str(column.name), column.to_numpy(float))]
    named = levels(column)
    names = sorted(named.unique(), key=natural_order)
    if len(names) > MOST_LEVELS:
        raise InputError(f"{quote(column.name)} has {len(names):,} categories; the limit is {MOST_LEVELS}. Merge some.")
    return [(f"{column.name}[{name}]", (named == name).to_numpy(float)) for name in names[1:]]


def _groups(column: pd.Series) -> dict[tuple[str, str], pd.Series]:
    return {(str(column.name), name): column == name for name in sorted(column.unique(), key=natural_order)}


def _arms(arm: pd.Series, control: Any) -> tuple[str, str]:
    arms = {spelling(name): name for name in sorted(arm.unique())}
    if len(arms) != 2:
        raise InputError(
            f"A treatment has two levels, but {quote(arm.name)} has {listing(arms.values())}. "
            "Keep two of them, or pass it in `covariates=`."
        )
    if control is None and set(arms) in ({"0", "1"}, {"false", "true"}):
        control = min(arms)
    if control is None or spelling(control) not in arms:
        raise InputError(f"{quote(arm.name)} has the levels {listing(arms.values())}. Name one as `control=`.")
    untreated = arms.pop(spelling(control))
    return untreated, arms.popitem()[1]


def _require_independent(matrix: np.ndarray, terms: list[str]) -> None:
    unit = matrix / np.maximum(np.linalg.norm(matrix, axis=0), 1e-300)
    spread, axes = np.linalg.eigh(unit.T @ unit)
    if spread[0] < 1e-10:
        tangled = [term for term, weight in zip(terms, axes[:, 0], strict=True) if abs(weight) > 1e-4]
        raise InputError(
            f"{listing(tangled)} are collinear: one follows from the others, so their effects cannot be told apart. "
            "Leave one out."
        )
