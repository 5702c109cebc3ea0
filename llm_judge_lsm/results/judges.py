"""The table of judges."""

import pandas as pd

from ..methods.estimates import Estimates
from ..verdicts.tally import Tally
from .interval import interval_columns


def table(tally: Tally, estimates: Estimates, level: float) -> pd.DataFrame:
    fpr, fnr = estimates.confusion[..., 0, 1], estimates.confusion[..., 1, 0]
    rates = {"fpr": fpr, "fnr": fnr, "error": (fpr + fnr) / 2}
    columns = {
        key: values for name, draws in rates.items() for key, values in interval_columns(draws, level, name).items()
    }
    about = tally.judges
    failed = about["missing"] / (about["missing"] + about["verdicts"])
    return pd.DataFrame(columns, about.index).assign(failed=failed).join(about)
