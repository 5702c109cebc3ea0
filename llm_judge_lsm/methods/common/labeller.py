"""Labels from fewer verdicts than a fit had: its own labels, regressed on a random part of its verdicts."""

import numpy as np
import scipy

from llm_judge_lsm.core.tally import Tally

from .draws import normalised

MOST_ITEMS = 4000
RIDGE = 0.02


class Labeller:
    def __init__(self, tally: Tally, p: np.ndarray, repeats: np.ndarray, rng: np.random.Generator) -> None:
        """`repeats` is how many of each judge's verdicts on an item are kept."""
        rows = np.resize(np.arange(0, len(p), 1 + len(p) // MOST_ITEMS), MOST_ITEMS)
        self.truth, self.votes = p[rows], _thinned(tally.counts[rows], repeats, rng)
        self.usual = normalised(self.votes.sum(axis=0) + 1e-9)
        features, classes = self._features(self.votes), p.shape[1]

        def loss(flat: np.ndarray) -> tuple[float, np.ndarray]:
            log_p = scipy.special.log_softmax(features @ flat.reshape(-1, classes), axis=1)
            slope = features.T @ (np.exp(log_p) - self.truth)
            return RIDGE * flat @ flat / 2 - (self.truth * log_p).sum(), slope.ravel() + RIDGE * flat

        start, options = np.zeros(features.shape[1] * classes), {"maxiter": 60, "ftol": 1e-6}
        self.weights = scipy.optimize.minimize(loss, start, jac=True, method="L-BFGS-B", options=options).x

    def __call__(self, counts: np.ndarray) -> np.ndarray:
        return scipy.special.softmax(self._features(counts) @ self.weights.reshape(-1, counts.shape[2]), axis=1)

    def quality(self) -> np.ndarray:
        """The share of labels that it should get right, and the variance that it leaves in one."""
        p = self(self.votes)
        right = self.truth[np.arange(len(p)), p.argmax(axis=1)].mean()
        return np.array([right, (1 - 2 * (self.truth * p).sum(axis=1) + (p * p).sum(axis=1)).mean()])

    def _features(self, counts: np.ndarray) -> np.ndarray:
        n = counts.sum(axis=2, keepdims=True)
        own = (counts / np.maximum(n, 1) - self.usual) * (n > 0)
        panel = own.sum(axis=1) / np.maximum((n > 0).sum(axis=1), 1)
        beyond = (own - panel[:, None]) * (n > 0)
        return np.c_[np.ones(len(counts)), panel, panel**2, panel**3, beyond[..., 1:].reshape(len(counts), -1)]


def _thinned(counts: np.ndarray, repeats: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    later = counts.sum(axis=2)
    wanted, kept = np.minimum(later, repeats), []
    for own in counts.transpose(2, 0, 1):
        later = later - own
        kept.append(rng.hypergeometric(own, later, wanted))
        wanted = wanted - kept[-1]
    return np.stack(kept, axis=2)
