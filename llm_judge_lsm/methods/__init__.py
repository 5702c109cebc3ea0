"""From counts to draws of every estimate. A method is a function of a `Problem` that returns `Estimates`."""

from collections.abc import Callable

from . import auto, baselines, paper, robust
from .estimates import Estimates
from .problem import Problem

Method = Callable[[Problem], Estimates]

METHODS: dict[str, Method] = {
    "auto": auto.auto,
    "robust": robust.robust,
    "base": paper.base,
    "heterogeneous": paper.heterogeneous,
    "semi_supervised": paper.semi_supervised,
    "beta_binomial": paper.beta_binomial,
    "one_verdict": paper.one_verdict,
    "majority_vote": baselines.majority_vote,
    "gold_alone": baselines.gold_alone,
    "ppi": baselines.ppi,
}
