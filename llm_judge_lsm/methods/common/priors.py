"""The priors of the paper's models. Defaults are on standardised scales; a prior that the user sets is in raw units."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from llm_judge_lsm.basics.require import require_choice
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


@dataclass(frozen=True)
class Priors:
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
