from . import paper
from .estimates import Estimates
from .problem import Problem


def auto(problem: Problem) -> Estimates:
    """Gold anchors the fit where there is some; else repeats are taken as correlated."""
    return paper.semi_supervised(problem) if problem.tally.labelled else paper.beta_binomial(problem)
