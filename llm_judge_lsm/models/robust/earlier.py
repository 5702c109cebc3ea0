"""A calibration as a prior on the judges' error rates, with some weight on their having moved."""

import numpy as np
import scipy

from llm_judge_lsm.models.draws import normalised
from llm_judge_lsm.models.problem import Calibration, Problem

from .consensus import Consensus
from .prior import Panel, softened

SLIGHT, FAR = 0.25, 1.5  # in log odds: how far error rates shift between runs anyway, and where they have moved
# The chance that they have moved, by the number of fresh labels. A handful cannot test a calibration, and should not
# undo it; a hundred hardly need it.
MOVED = ((0, 30, 100), (0.03, 0.5, 0.8))


class EarlierErrors:
    """Weighs the regression's draws by how near the panel's errors under each are to the calibration's."""

    def __init__(self, calibration: Calibration, problem: Problem, consensus: Consensus, panel: Panel) -> None:
        self.panel = panel
        self.chance = np.interp(problem.tally.labelled, *MOVED)
        say = normalised(consensus.say * consensus.skill.clip(1e-6))
        confusion = np.einsum("djck,j->dck", calibration.confusion, say)
        shares = calibration.shares.mean(axis=0)
        sides = np.array([panel.cuts, 1 - panel.cuts]) * shares  # 2 x cuts x classes
        rates = softened(np.einsum("sac,dck,ak->ads", normalised(sides), confusion, panel.cuts))
        log_odds = scipy.special.logit(rates)  # cuts x draws x 2
        self.centre = log_odds.mean(axis=1)

        usual = rates.mean(axis=1)
        votes = problem.tally.weight @ problem.tally.votes
        items = (np.array([panel.cuts, 1 - panel.cuts]) @ votes).T + 1
        of_these_votes = 1 / (items * usual * (1 - usual))
        self.covariance = np.array([np.cov(of_cut.T) for of_cut in log_odds]) / calibration.news
        self.covariance += (SLIGHT**2 + of_these_votes)[..., None] * np.eye(2)

    def log_weight(self, main: np.ndarray) -> np.ndarray:
        return np.logaddexp(np.log(self.chance), np.log1p(-self.chance) + self._log_ratio(main))

    def chance_of_having_moved(self, main: np.ndarray, weight: np.ndarray) -> float:
        """From posterior draws with these weights."""
        return float(weight @ (self.chance / np.exp(self.log_weight(main))))

    def _log_ratio(self, main: np.ndarray) -> np.ndarray:
        """The density of the errors if they stayed, over that if they moved. Several cuts are averaged."""
        gap = scipy.special.logit(self.panel.errors(main)).transpose(1, 2, 0) - self.centre[:, None]

        def log_density(covariance: np.ndarray) -> np.ndarray:
            distance = np.einsum("ads,ast,adt->ad", gap, np.linalg.inv(covariance), gap)
            return -(distance + np.linalg.slogdet(covariance)[1][:, None]) / 2

        return (log_density(self.covariance) - log_density(self.covariance + FAR**2 * np.eye(2))).mean(axis=0)
