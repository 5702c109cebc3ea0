"""The tables of judges."""

import pandas as pd

from ..methods.estimates import Estimates
from ..verdicts.tally import Tally
from . import repeats
from .interval import interval_columns, named_intervals
from .measures import rates


def table(tally: Tally, estimates: Estimates, level: float) -> pd.DataFrame:
    about = tally.judges
    errors = pd.DataFrame(named_intervals(rates(estimates), level), about.index)
    failed = (about["missing"] / (about["missing"] + about["verdicts"])).rename("failed")
    return pd.concat([errors, repeats.table(tally, estimates), failed, about], axis="columns")


def confusion(tally: Tally, estimates: Estimates, level: float) -> pd.DataFrame:
    values = tally.coding.values
    index = pd.MultiIndex.from_product([tally.judges.index, values, values], names=["judge", "truth", "verdict"])
    return pd.DataFrame(interval_columns(estimates.confusion.reshape(-1, len(index)), level), index)
