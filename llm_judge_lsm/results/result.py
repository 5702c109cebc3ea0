"""The result of a fit."""

import json
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from .._files import PathLike
from ..methods.estimates import Estimates
from ..verdicts.tally import Tally
from . import comparison, judges, storage, summary, to_arviz
from .interval import Interval, interval, interval_columns


@dataclass(frozen=True)
class Setting:
    """What was asked of the fit."""

    level: float
    seed: int
    engine: str
    terms: list[str]
    arms: list[str] | None
    criterion: str | None


class Result:
    """Calibrated labels, error rates and prevalence. `fit` and `load` return one; printing it gives a summary."""

    def __init__(self, tally: Tally, estimates: Estimates, setting: Setting) -> None:
        self._tally, self._estimates, self._setting = tally, estimates, setting

    @property
    def method(self) -> str:
        """The method that was used; for "auto", the one that it chose."""
        return self._estimates.method

    @property
    def level(self) -> float:
        """The probability that each interval holds."""
        return self._setting.level

    @property
    def positive(self) -> str:
        """The verdict that counted as positive."""
        return self._tally.coding.positive

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the figures."""
        return list(self._estimates.warnings)

    @property
    def notes(self) -> list[str]:
        """What was assumed on the way."""
        return list(self._estimates.notes)

    @cached_property
    def judges(self) -> pd.DataFrame:
        """A row for each judge: its error rates with intervals, its settings and its failed calls."""
        return judges.table(self._tally, self._estimates, self.level)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """A row for each item: p, the probability that it is positive, its likeliest label, its votes and its gold."""
        tally, p = self._tally, self._estimates.p[:, 1]
        columns = {
            "p": p,
            "label": (p > 0.5).astype(int),
            "k": tally.counts[..., 1].sum(axis=1),
            "n": tally.n.sum(axis=1),
        }
        return pd.DataFrame(columns, tally.items.index).join(tally.items[["gold", "gold_source"]])

    @property
    def prevalence(self) -> Interval:
        """The positive rate in the population that these items were drawn from."""
        return interval(self._estimates.shares[:, 1], self.level)

    @property
    def sample_prevalence(self) -> Interval:
        """The share of positives among these very items."""
        return interval(self._estimates.sample_shares[:, 1], self.level)

    @property
    def effect(self) -> Interval | None:
        """The average treatment effect on the positive rate, if there was a treatment."""
        draws = self._estimates.effect
        return None if draws is None else interval(draws, self.level)

    @property
    def coefficients(self) -> pd.DataFrame:
        """The logistic regression of the true label on covariates and treatment, in log odds per unit."""
        draws = self._estimates.coefficients
        if draws is None:
            return pd.DataFrame(columns=["value", "low", "high"], index=pd.Index([], name="term"), dtype=float)
        return pd.DataFrame(interval_columns(draws, self.level), pd.Index(self._setting.terms, name="term"))

    @property
    def diagnostics(self) -> dict[str, Any]:
        """The sampler's worst r_hat, ess_bulk and ess_tail, its divergences, and whether all is ok."""
        health = self._estimates.health
        return asdict(health) | {"ok": health.ok} if health else {}

    def compare(self, by: str | None = None) -> pd.DataFrame:
        """Every pair of judges, or of levels of a setting: a, b, difference (a - b), low, high and p_better."""
        return comparison.pairs(self._tally, self._estimates, by, self.level)

    def summary(self) -> str:
        """The result in plain words."""
        return summary.text(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the items' labels, ready for `json.dumps`."""

        def rows(table: pd.DataFrame) -> Any:
            return json.loads(table.reset_index().to_json(orient="records", double_precision=15))

        return {
            "method": self.method,
            "level": self.level,
            "positive": self.positive,
            "items": len(self._tally.items),
            "gold_labels": int(np.sum(self._tally.known >= 0)),
            "prevalence": asdict(self.prevalence),
            "sample_prevalence": asdict(self.sample_prevalence),
            "effect": self.effect and asdict(self.effect),
            "coefficients": rows(self.coefficients),
            "judges": rows(self.judges),
            "diagnostics": {name: value if value == value else None for name, value in self.diagnostics.items()},
            "notes": self.notes,
            "warnings": self.warnings,
        }

    def to_arviz(self) -> Any:
        """The draws as ArviZ's InferenceData (ArviZ 0.23) or DataTree (ArviZ 1)."""
        return to_arviz.convert(self._tally, self._estimates)

    def save(self, path: PathLike) -> None:
        """Write the result to one file, which `load` opens in this and every later version."""
        storage.write(path, self._tally, self._estimates, asdict(self._setting))

    def __repr__(self) -> str:
        return self.summary()


def load(path: PathLike) -> Result:
    """Open a result that `Result.save` wrote."""
    tally, estimates, setting = storage.read(path)
    return Result(tally, estimates, Setting(**setting))
