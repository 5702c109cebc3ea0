"""A fit never changes, so a table of it is computed once, and is dropped with it."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from llm_judge_lsm.core.fit import Fit

T = TypeVar("T")


def remembered(compute: Callable[[Fit], T]) -> Callable[[Fit], T]:
    known = WeakKeyDictionary[Fit, T]()

    @wraps(compute)
    def recall(fit: Fit) -> T:
        if fit not in known:
            known[fit] = compute(fit)
        return known[fit]

    return recall
