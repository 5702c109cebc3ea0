"""The logistic regression of the hidden state on the design, solved for many sets of weights at once."""

import numpy as np
import scipy

from llm_judge_lsm.core.coding import Coding
from llm_judge_lsm.methods.common.design import Design
from llm_judge_lsm.methods.common.patterns import Patterns

RIDGE = 0.01  # keeps a coefficient finite where a group is all of one class


class Regression:
    def __init__(self, design: Design, patterns: Patterns, coding: Coding) -> None:
        rows = design.matrix[patterns.example]
        distinct = Patterns.of(rows)
        self.design, self.rows = design, rows[distinct.example]
        self.merge = scipy.sparse.csr_array((np.ones(len(rows)), (distinct.of_row, np.arange(len(rows)))))
        scores = coding.scores
        self.range, self.outcome = np.ptp(scores), (scores - scores.min()) / np.ptp(scores)
        self.last = np.zeros(rows.shape[1])

    def __call__(self, mass: np.ndarray) -> dict[str, np.ndarray]:
        """Coefficients and the treatment effect, from each pattern's weight in each class. A score counts by its
        place between the ends of its scale."""
        positive, weight = (self.merge @ np.tensordot(self.outcome, mass, 1).T).T, (self.merge @ mass.sum(axis=0).T).T
        beta = np.tile(self.last, (len(weight), 1))
        for _ in range(50):
            fitted = scipy.special.expit(beta @ self.rows.T)
            slope = (positive - weight * fitted) @ self.rows - RIDGE * beta
            curvature = (self.rows.T * (weight * fitted * (1 - fitted))[:, None]) @ self.rows
            step = np.linalg.solve(curvature + RIDGE * np.eye(len(self.last)), slope[..., None])[..., 0]
            longest = np.abs(step).max(axis=1, keepdims=True)
            beta += step / np.maximum(longest, 1)
            if longest.max() < 1e-2:
                break
        self.last = np.median(beta, axis=0)
        found = {"coefficients": beta @ self.design.to_raw.T}
        if self.design.arms:
            control, treated = (scipy.special.expit(beta @ x.T) for x in self.design.under_each_arm(self.rows))
            found["effect"] = self.range * ((treated - control) * weight).sum(axis=1) / weight.sum(axis=1)
        return found
