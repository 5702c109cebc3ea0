"""Paired differences between judges."""

import numpy as np
import pandas as pd

from .._words import require_choice
from ..methods.estimates import Estimates
from ..verdicts.layout import SETTINGS
from ..verdicts.tally import Tally
from .interval import interval_columns


def pairs(tally: Tally, estimates: Estimates, by: str | None, level: float) -> pd.DataFrame:
    error = pd.DataFrame((estimates.confusion[..., 0, 1] + estimates.confusion[..., 1, 0]).T / 2, tally.judges.index)
    if by is not None:
        require_choice("setting", by, tally.judges.columns.intersection(SETTINGS))
        error = error.groupby(tally.judges[by]).mean()
    a, b = np.triu_indices(len(error), 1)
    difference = (error.to_numpy()[a] - error.to_numpy()[b]).T
    columns = {"a": error.index[a], "b": error.index[b], **interval_columns(difference, level)}
    return pd.DataFrame(columns).rename(columns={"value": "difference"}).assign(p_better=(difference < 0).mean(axis=0))
