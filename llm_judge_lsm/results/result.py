"""The result of a fit."""

import warnings
from dataclasses import asdict
from functools import cached_property
from typing import Any

import pandas as pd

from .._files import PathLike
from ..errors import InputError, JudgeWarning
from ..methods.estimates import Estimates
from ..verdicts.tally import Tally
from . import judges, labels, outcome, storage, summary, to_arviz, to_json
from .comparison import Contest
from .interval import Interval, interval, interval_columns
from .planning import Plan
from .setting import Setting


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
    def scale(self) -> str:
        """One of "binary", "ordinal" and "nominal"."""
        return self._tally.coding.scale

    @property
    def positive(self) -> str | None:
        """The verdict that counted as positive; None on a scale."""
        return self._tally.coding.positive if self.scale == "binary" else None

    @property
    def warnings(self) -> list[str]:
        """Reasons to doubt the figures."""
        return list(self._estimates.warnings)

    @property
    def notes(self) -> list[str]:
        """What was assumed on the way, and what would improve the result."""
        return list(self._estimates.notes)

    @cached_property
    def judges(self) -> pd.DataFrame:
        """A row for each judge: its error rates with intervals, its noise, its failed calls and its settings."""
        return judges.table(self._tally, self._estimates, self.level)

    @cached_property
    def confusion(self) -> pd.DataFrame:
        """How often each judge gives each verdict to an item of each true class."""
        return judges.confusion(self._tally, self._estimates, self.level)

    @cached_property
    def labels(self) -> pd.DataFrame:
        """A row for each item: its likeliest label, and p, the probability of positive (on a scale, of that label)."""
        return labels.table(self._tally, self._estimates)

    @property
    def prevalence(self) -> Interval:
        """The positive rate in the population that these items were drawn from."""
        self._require_scale("binary", "a positive rate")
        return interval(self._estimates.shares[:, 1], self.level)

    @property
    def sample_prevalence(self) -> Interval:
        """The share of positives among these very items."""
        self._require_scale("binary", "a positive rate")
        return interval(self._estimates.sample_shares[:, 1], self.level)

    @cached_property
    def shares(self) -> pd.DataFrame:
        """Each class's share of the population, beside its raw share of the verdicts."""
        return outcome.shares(self._tally, self._estimates, self.level)

    @property
    def mean_score(self) -> Interval:
        """The population's mean on an ordinal scale."""
        self._require_scale("ordinal", "a mean score")
        return interval(self._estimates.shares @ self._tally.coding.scores, self.level)

    @cached_property
    def groups(self) -> pd.DataFrame:
        """The positive rate (or mean score, or shares) in each arm and each level of a categorical covariate."""
        return outcome.groups(self._tally, self._estimates, self._setting)

    @property
    def effect(self) -> Interval | None:
        """The average treatment effect on the positive rate or the mean score, if there was a treatment."""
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

    def compare(
        self, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
    ) -> pd.DataFrame:
        """Every pair of judges, or of levels of a setting: a, b, difference (a - b), low, high and p_better.

        measure: "balanced" (the mean of FPR and FNR), "overall", "fpr" or "fnr".
        cost_ratio: instead, how many false negatives one false positive is worth.
        """
        return self._checked(self._contest(by, measure, cost_ratio)).pairs

    def ranking(
        self, by: str | None = None, measure: str = "balanced", cost_ratio: float | None = None
    ) -> pd.DataFrame:
        """Each judge or level, best first: the measure, p_best, and its own error rates. Options as for `compare`."""
        return self._checked(self._contest(by, measure, cost_ratio)).ranking

    def sample(self, n: int = 30, seed: int = 0) -> pd.DataFrame:
        """A random sample to label, without the judges' votes. With its "gold" column filled in, it serves as gold."""
        return labels.sheet(self._tally, labels.random_order(self._tally, seed), n, "random")

    def review_queue(self, n: int = 30) -> pd.DataFrame:
        """The most doubtful items. Gold from this sheet corrects them, and leaves the rates alone."""
        sheet = labels.sheet(self._tally, labels.doubtful_order(self._tally, self._estimates), n, "review")
        return sheet.assign(p=self.labels["p"][sheet["item"]].to_numpy())

    def apply(self, verdicts: Any, **options: Any) -> "Result":
        """Labels and a corrected prevalence for new verdicts of the same judges. `options` are those of `fit`."""
        from .._fit import fit

        return fit(verdicts, calibration=self, **{"level": self.level, **options})

    def plan(
        self,
        target_width: float | None = None,
        of: str = "outcome",
        label_price: float = 1.0,
        verdict_price: float | None = None,
        item_price: float = 0.0,
    ) -> Plan:
        """What more repeats, items or gold labels would gain, and the cheapest way to a target width.

        of: whose width is meant: "outcome", the positive rate or class shares, or "error", the judges' error rates.
        verdict_price: by default each judge's logged cost, else $0.001.
        """
        return Plan(self, target_width, of, label_price, verdict_price, item_price)

    def summary(self) -> str:
        """The result in plain words."""
        return summary.text(self)

    def to_dict(self) -> dict[str, Any]:
        """Everything but the items' labels, ready for `json.dumps`."""
        return to_json.convert(self)

    def to_arviz(self) -> Any:
        """The draws as ArviZ's InferenceData (ArviZ 0.23) or DataTree (ArviZ 1)."""
        return to_arviz.convert(self._tally, self._estimates)

    def save(self, path: PathLike) -> None:
        """Write the result to one file, which `load` opens in this and every later version."""
        storage.write(path, self._tally, self._estimates, asdict(self._setting))

    def __repr__(self) -> str:
        return self.summary()

    def _repr_html_(self) -> str:
        from ..views.display import html

        return html(self)

    def _contest(self, *options: Any, **named: Any) -> Contest:
        return Contest(self._tally.judges, self._estimates, self.level, *options, **named)

    @staticmethod
    def _checked(contest: Contest) -> Contest:
        if contest.confounding:
            warnings.warn(contest.confounding, JudgeWarning, stacklevel=3)
        return contest

    def _require_scale(self, scale: str, figure: str) -> None:
        if self.scale != scale:
            raise InputError(f"Only {scale} verdicts have {figure}, and these are {self.scale}. See `result.shares`.")


def load(path: PathLike) -> Result:
    """Open a result that `Result.save` wrote."""
    tally, estimates, setting = storage.read(path)
    return Result(tally, estimates, Setting(**setting))
