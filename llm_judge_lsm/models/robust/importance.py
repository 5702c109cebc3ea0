"""Stage 2 of robust: the true class regressed on the terms, among the gold items alone.

Candidates come from a normal distribution near the posterior, and are weighed by the exact likelihood and the prior.
A Markov chain would have to follow the funnel between the details and their spread, whose shape changes with the
number of labels. Here each spread has its own normal, so the time does not.
"""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from itertools import accumulate, product
from operator import add

import numpy as np
import scipy

from llm_judge_lsm.core.estimates import Health
from llm_judge_lsm.models.engines.programs import CHAINS

from .logistic import Logistic, Normal
from .prior import FAVOURS, SPREADS, Panel, Prior
from .terms import Terms

DRAWS = 1000
ROUND, MOST_ROUNDS = 3000, 10  # of candidates
WIDER = 1.2  # the candidates' main terms, than the normal's
SURPRISE = 0.1  # the chance that the judges are unlike any that the prior has seen, so that gold can overrule it


@dataclass(frozen=True, eq=False)
class Candidates:
    coefficients: np.ndarray  # candidates x terms
    log_weight: np.ndarray

    @cached_property
    def weight(self) -> np.ndarray:
        return scipy.special.softmax(self.log_weight)

    @property
    def effective(self) -> float:
        return float(1 / (self.weight @ self.weight)) if len(self.log_weight) else 0

    def __add__(self, other: "Candidates") -> "Candidates":
        return Candidates(np.r_[self.coefficients, other.coefficients], np.r_[self.log_weight, other.log_weight])

    def take(self, kept: np.ndarray) -> "Candidates":
        return Candidates(self.coefficients[kept], self.log_weight[kept])

    def draws(self, size: int, rng: np.random.Generator) -> np.ndarray:
        order = np.argsort(self.coefficients[:, 0])
        places = (rng.permutation(size) + 0.5) / size
        return self.coefficients[order[np.searchsorted(self.weight[order].cumsum(), places)]]

    def health(self) -> Health:
        """Parts of the candidates take the place of chains."""
        values, weight = self.coefficients, self.weight
        means = [np.average(values[part::CHAINS], 0, weight[part::CHAINS] + 1e-300) for part in range(CHAINS)]
        apart = np.var(means, axis=0) / (weight @ (values - weight @ values) ** 2 + 1e-300)
        return Health(float(np.sqrt(1 + apart.max())), self.effective, self.effective, divergences=0)


def rounds(
    terms: Terms, panel: Panel, labels: np.ndarray, prior: Prior, rng: np.random.Generator
) -> Iterator[Candidates]:
    """`labels` is classes x patterns."""
    spreads, favours = (
        dict(zip(sizes, chances, strict=True)) if terms.scale[part].size else {1.0: 1.0}
        for part, sizes, chances in ((terms.details, SPREADS, prior.spreads), (terms.favours, FAVOURS, prior.favours))
    )
    chances = [spreads[spread] * favours[favour] for spread, favour in product(spreads, favours)]
    models = [terms.regression(labels, *own) for own in product(spreads, favours)]
    normals, evidence = zip(*(model.nearest_normal(rng) for model in models), strict=True)
    sizes = (ROUND * scipy.special.softmax(np.log(chances) + evidence)).astype(int)
    weighed = by_the_prior(terms, panel, prior, rng)
    for _ in range(MOST_ROUNDS):
        parts = (_proposed(*own, terms.main, rng) for own in zip(models, normals, chances, sizes, strict=True))
        yield weighed(reduce(add, parts))


def by_the_prior(
    terms: Terms, panel: Panel, prior: Prior, rng: np.random.Generator
) -> Callable[[Candidates], Candidates]:
    """From candidates under the wide priors to the same under the fitted one."""
    wide = terms.location[terms.main] + terms.scale[terms.main] * even_noise(DRAWS // 2, terms.main.stop, rng)
    floor = scipy.special.logsumexp(prior.score(panel.traits(wide)), b=SURPRISE / len(wide))
    return lambda found: replace(
        found,
        log_weight=found.log_weight + np.logaddexp(prior.score(panel.traits(found.coefficients[:, terms.main])), floor),
    )


def enough(parts: Iterable[Candidates]) -> Candidates:
    for found in accumulate(parts):
        if found.effective >= DRAWS:
            break
    return found


def even_noise(size: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """Standard normal draws that fill their space evenly (Roberts' sequence)."""
    ratio = scipy.optimize.brentq(lambda x: x ** (width + 1) - x - 1, 1, 2)
    places = rng.random(width) + np.outer(np.arange(size), ratio ** -np.arange(1.0, width + 1))
    return scipy.special.ndtri(places % 1)


def _proposed(
    model: Logistic, normal: Normal, chance: float, size: int, main: slice, rng: np.random.Generator
) -> Candidates:
    """Weighed under the wide priors alone."""
    noise = rng.standard_normal((size, len(normal.mean)))
    noise[:, main] = even_noise(size, main.stop, rng)
    proposed = normal.log_density(noise) + np.log(max(size, 1) / chance)
    noise[:, main] *= WIDER
    return Candidates(drawn := normal.draws(noise), model.log_density(drawn) - proposed)
