"""Newton's method, for one concave function or for a stack of them at once."""

from collections.abc import Callable

import numpy as np

MOST_STEPS = 50


def longest_part(step: np.ndarray) -> np.ndarray:
    return np.abs(step).max(axis=-1, keepdims=True)


def steps_below(tolerance: float) -> Callable[[np.ndarray, np.ndarray], bool]:
    return lambda step, _: np.abs(step).max() < tolerance


def maximise(
    derivatives: Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]],
    start: np.ndarray,
    is_done: Callable[[np.ndarray, np.ndarray], bool],
    length: Callable[[np.ndarray], np.ndarray] = longest_part,
) -> tuple[np.ndarray, np.ndarray]:
    """The maximum, and the curvature near it.

    derivatives: the gradient and the negative Hessian at a point.
    is_done: given the last step and the gradient before it.
    length: of a step. A step longer than 1 is cut to that, as a full one can overshoot.
    """
    point = start
    for _ in range(MOST_STEPS):
        gradient, curvature = derivatives(point)
        step = np.linalg.solve(curvature, gradient[..., None])[..., 0]
        point = point + step / np.maximum(length(step), 1)
        if is_done(step, gradient):
            break
    return point, curvature
