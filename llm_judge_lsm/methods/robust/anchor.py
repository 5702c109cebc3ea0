"""Stage 2 of robust: the true class regressed on the terms, among the gold items alone.

Candidates come from a normal distribution near the posterior, and are weighed by the exact likelihood and the prior.
A Markov chain would have to follow the funnel between the details and their spread, whose shape changes with the
number of labels. Here each spread has its own normal, so the time does not.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import scipy

from llm_judge_lsm.core.health import Health
from llm_judge_lsm.engines.programs import CHAINS

from .prior import SPREADS, Panel, Prior
from .terms import Terms

DRAWS = 1000
ROUND, MOST_ROUNDS = 3000, 6  # of candidates
WIDER = 1.2  # the candidates' main terms, than the normal's
SURPRISE = 0.1  # the chance that the judges are unlike any that the prior has seen


@dataclass(frozen=True, eq=False)
class Anchored:
    coefficients: np.ndarray  # draws x terms
    health: Health


def anchor(terms: Terms, panel: Panel, labels: np.ndarray, prior: Prior, rng: np.random.Generator) -> Anchored:
    """`labels` is classes x patterns."""
    propose, plausibility = _proposer(terms, labels, prior, rng), _plausibility(terms, panel, prior, rng)
    candidates, log_weight = np.empty((0, len(terms.scale))), np.empty(0)
    for _ in range(MOST_ROUNDS):
        more, gain = propose()
        candidates, log_weight = np.r_[candidates, more], np.r_[log_weight, gain + plausibility(more[:, terms.main])]
        if _effective(weight := scipy.special.softmax(log_weight)) >= DRAWS:
            break
    order = np.argsort(candidates[:, 0])
    chosen = order[np.searchsorted(weight[order].cumsum(), (rng.permutation(DRAWS) + 0.5) / DRAWS)]
    return Anchored(candidates[chosen], _health(candidates[:, terms.main], weight))


def even_noise(size: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal draws that fill their space evenly (Roberts' sequence)."""
    ratio = scipy.optimize.brentq(lambda x: x ** (width + 1) - x - 1, 1, 2)
    places = rng.random(width) + np.outer(np.arange(size), ratio ** -np.arange(1.0, width + 1))
    return scipy.special.ndtri(places % 1)


def _proposer(
    terms: Terms, labels: np.ndarray, prior: Prior, rng: np.random.Generator
) -> Callable[[], tuple[np.ndarray, np.ndarray]]:
    """Gives a round of candidates, and the log of each one's weight under the wide priors."""
    chances = prior.spreads if terms.scale[terms.details].size else [1.0]
    models, normals, evidence = [terms.regression(labels, spread) for spread in SPREADS[: len(chances)]], [], []
    for model in models:
        normal, own = model.nearest_normal(normals[-1].mean if normals else terms.location, rng)
        normals.append(normal)
        evidence.append(own)
    sizes = (ROUND * scipy.special.softmax(np.log(chances) + evidence)).astype(int)

    def propose() -> tuple[np.ndarray, np.ndarray]:
        parts = []
        for model, normal, chance, size in zip(models, normals, chances, sizes, strict=True):
            noise = rng.standard_normal((size, len(terms.scale)))
            noise[:, terms.main] = even_noise(size, terms.main.stop, rng)
            proposed = normal.log_density(noise) + np.log(max(size, 1) / chance)
            noise[:, terms.main] *= WIDER
            parts.append((drawn := normal.draws(noise), model.log_density(drawn) - proposed))
        return np.concatenate([drawn for drawn, _ in parts]), np.concatenate([gain for _, gain in parts])

    return propose


def _plausibility(
    terms: Terms, panel: Panel, prior: Prior, rng: np.random.Generator
) -> Callable[[np.ndarray], np.ndarray]:
    """The log of the fitted prior over the wide one. It has a floor, so that gold can overrule it."""
    wide = terms.location[terms.main] + terms.scale[terms.main] * even_noise(DRAWS // 2, terms.main.stop, rng)
    floor = scipy.special.logsumexp(prior.score(panel.traits(wide)), b=SURPRISE / len(wide))
    return lambda main: np.logaddexp(prior.score(panel.traits(main)), floor)


def _effective(weight: np.ndarray) -> float:
    return float(1 / (weight @ weight))


def _health(main: np.ndarray, weight: np.ndarray) -> Health:
    """With parts of the candidates in place of chains."""
    means = [np.average(main[part::CHAINS], 0, weight[part::CHAINS] + 1e-300) for part in range(CHAINS)]
    variance = weight @ (main - weight @ main) ** 2 + 1e-300
    return Health(float(np.sqrt(1 + np.var(means, axis=0) / variance).max()), *[_effective(weight)] * 2, 0)
