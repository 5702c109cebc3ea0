"""The tables of judges."""

import pandas as pd

from llm_judge_lsm.core.fit import Fit

from . import repeats
from .agreement import agreement_table, counted
from .interval import interval_columns, named_intervals
from .measures import all_measures
from .memo import remembered
from .thresholds import auc


@remembered
def judge_table(fit: Fit) -> pd.DataFrame:
    about = fit.tally.judges
    errors = pd.DataFrame(named_intervals(all_measures(fit.estimates), fit.level), about.index)
    failed = (about["missing"] / (about["missing"] + about["verdicts"])).rename("failed")
    if fit.tally.labelled:
        errors["kappa"] = agreement_table(fit.tally)["kappa"]
    if fit.tally.coding.scored:
        errors = errors.assign(**interval_columns(auc(fit), fit.level, "auc"))
    orders = [repeats.orders(fit)] if fit.tally.coding.of_pairs else []
    return pd.concat([errors, *orders, repeats.table(fit), failed, about], axis="columns")


@remembered
def confusion_table(fit: Fit) -> pd.DataFrame:
    values, judges = fit.tally.coding.values, fit.tally.judges.index
    index = pd.MultiIndex.from_product([judges, values, values], names=["judge", "truth", "verdict"])
    table = pd.DataFrame(interval_columns(fit.estimates.confusion.reshape(-1, len(index)), fit.level), index)
    return table.assign(counted=counted(fit.tally).ravel()) if fit.tally.labelled else table
