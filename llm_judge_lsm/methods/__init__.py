"""From counts to draws of every estimate. A method is a function of a `Problem` that returns `Estimates`."""

from collections.abc import Callable

from llm_judge_lsm.core.estimates import Estimates

from . import auto, baselines
from .common.problem import Problem
from .paper import models
from .robust import stages

Method = Callable[[Problem], Estimates]

METHODS: dict[str, Method] = {
    "auto": auto.auto,
    "robust": stages.robust,
    "base": models.base,
    "heterogeneous": models.heterogeneous,
    "semi_supervised": models.semi_supervised,
    "beta_binomial": models.beta_binomial,
    "one_verdict": models.one_verdict,
    "majority_vote": baselines.majority_vote,
    "gold_alone": baselines.gold_alone,
    "ppi": baselines.ppi,
}
