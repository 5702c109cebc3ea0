"""From counts to draws of every estimate. A method is a function of a `Problem` that returns `Estimates`."""

from collections.abc import Callable

from llm_judge_lsm.core.estimates import Estimates

from . import auto, baselines
from .paper import methods
from .problem import Problem
from .robust import stages

Method = Callable[[Problem], Estimates]

METHODS: dict[str, Method] = {
    "auto": auto.auto,
    "robust": stages.robust,
    "base": methods.base,
    "heterogeneous": methods.heterogeneous,
    "semi_supervised": methods.semi_supervised,
    "beta_binomial": methods.beta_binomial,
    "one_verdict": methods.one_verdict,
    "majority_vote": baselines.majority_vote,
    "gold_alone": baselines.gold_alone,
    "ppi": baselines.ppi,
}
