"""Draws for ArviZ, whose two major versions take them differently."""

import warnings
from typing import Any

from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.engines.programs import CHAINS


def inference_data(fit: Fit) -> Any:
    fit.require_corrected("posterior")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        import arviz

    tally, estimates = fit.tally, fit.estimates
    reported = {"shares": estimates.shares, "confusion": estimates.confusion, "effect": estimates.effect}
    if tally.coding.scale == "binary":
        reported = {"prevalence": estimates.shares[:, 1], "effect": estimates.effect}
        reported |= {"fpr": estimates.confusion[..., 0, 1], "fnr": estimates.confusion[..., 1, 0]}
    posterior = {
        name: draws.reshape(CHAINS, -1, *draws.shape[1:]) for name, draws in reported.items() if draws is not None
    }
    groups = {"posterior": posterior | estimates.chains}
    if estimates.divergent is not None:
        groups["sample_stats"] = {"diverging": estimates.divergent}
    labels = {"coords": {"judge": list(tally.judges.index)}, "dims": {"fpr": ["judge"], "fnr": ["judge"]}}
    module: Any = arviz
    return (
        module.from_dict(**groups, **labels)
        if arviz.__version__.startswith("0.")
        else module.from_dict(groups, **labels)
    )
