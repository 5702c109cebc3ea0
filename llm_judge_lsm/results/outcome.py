"""What is true of the items: class shares, and the outcome by group."""

import numpy as np
import pandas as pd

from ..methods.baselines import vote_shares
from ..methods.design import levels
from ..methods.estimates import Estimates
from ..verdicts.tally import Tally
from .interval import interval_columns
from .setting import Setting


def shares(tally: Tally, estimates: Estimates, level: float) -> pd.DataFrame:
    index = pd.Index(tally.coding.values, name="class")
    return pd.DataFrame(interval_columns(estimates.shares, level), index).assign(raw=vote_shares(tally).mean(axis=0))


def groups(tally: Tally, estimates: Estimates, setting: Setting) -> pd.DataFrame:
    """The positive rate, the mean score, or each category's share."""
    coding, votes, rows = tally.coding, vote_shares(tally), []
    nominal = coding.scale == "nominal"
    outcomes = dict(zip(coding.values, np.eye(votes.shape[1]), strict=True)) if nominal else {None: coding.scores}
    named = {column: levels(tally.items[column]).to_numpy() for column in {column for column, _ in setting.groups}}
    for group, (column, name) in enumerate(setting.groups if estimates.group_shares is not None else ()):
        assert estimates.group_shares is not None
        members = votes[named[column] == name]
        for value, weights in outcomes.items():
            ends = interval_columns(estimates.group_shares[:, group] @ weights, setting.level).values()
            rows.append([column, name, value, *ends, members.mean(axis=0) @ weights, len(members)])
    table = pd.DataFrame(rows, columns=["column", "group", "class", "value", "low", "high", "raw", "items"])
    return (
        table.set_index(["column", "group", "class"])
        if nominal
        else table.drop(columns="class").set_index(["column", "group"])
    )
