"""A plugin's method: it labels the items, and the rates are counted from its labels."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.basics.words import quote
from llm_judge_lsm.core.estimates import Estimates
from llm_judge_lsm.core.findings import detail
from llm_judge_lsm.errors import SetupError

from .baselines import taken_as_true
from .common.draws import two_classes, with_gold
from .common.problem import Problem


def plugged_in(name: str, label: Callable[[pd.DataFrame], Any], problem: Problem) -> Estimates:
    tally = problem.tally
    index = pd.MultiIndex.from_product([tally.items.index, tally.judges.index])
    counts = pd.DataFrame(tally.counts.reshape(len(index), -1).copy(), index, tally.coding.values)
    try:
        answer = label(counts).loc[tally.items.index]
        p = two_classes(answer.to_numpy(float)) if answer.ndim == 1 else answer[tally.coding.values].to_numpy(float)
        if p.shape[1] != counts.shape[1] or not ((p >= 0).all() and np.allclose(p.sum(axis=1), 1)):
            raise ValueError("it must return a probability for every item")
    except Exception as fault:
        raise SetupError(f"The plugin's method {quote(name)} failed: {type(fault).__name__}: {fault}") from fault
    basis = detail("method", "A plugin gave the labels. The intervals take its probabilities as right.")
    return taken_as_true(name, problem, with_gold(p, tally.known)).saying(basis)
