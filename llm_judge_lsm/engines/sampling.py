"""Sampling that starts at the mode, checks itself, and tries again for longer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from . import cmdstan_engine, stanli_engine
from .health import Health
from .programs import Engine, Job, Values

ENGINES: dict[str, Engine] = {"stanli": stanli_engine.run, "cmdstan": cmdstan_engine.run}
SHORT_WARMUP = 100  # below 150, Stan keeps the metric that it is given


@dataclass(frozen=True)
class Posterior:
    chains: dict[str, np.ndarray]  # chains x draws x the parameter's own shape
    divergent: np.ndarray
    health: Health
    warnings: list[str]

    def thinned(self, step: int) -> "Posterior":
        chains = {name: values[:, ::step] for name, values in self.chains.items()}
        return replace(self, chains=chains, divergent=self.divergent[:, ::step])

    def draws(self) -> dict[str, np.ndarray]:
        return {name: values.reshape(-1, *values.shape[2:]) for name, values in self.chains.items()}


def sample(
    program: str,
    data: Values,
    starts: Sequence[Values],
    engine: str,
    seed: int,
    draws: int = 500,
    acceptance: float = 0.8,
) -> Posterior:
    mode, covariance, rivalled = stanli_engine.survey(program, data, starts)
    job = Job(program, data, mode.values, covariance, seed % 2**31, SHORT_WARMUP, draws, acceptance)
    chains, divergent = ENGINES[engine](job)
    health = Health.of(chains, divergent)
    if not health.ok:
        chains, divergent = ENGINES[engine](
            replace(job, warmup=500, draws=2 * draws, acceptance=1 - (1 - acceptance) / 6)
        )
        health = Health.of(chains, divergent, retried=True)
    warnings = []
    if not health.ok:
        warnings.append(
            f"The sampler struggled, even when run for longer: {' and '.join(health.faults)}. Treat the figures as "
            "rough. More verdicts an item, some gold labels or fewer covariates usually help."
        )
    if rivalled:
        warnings.append(
            "A quite different answer explains these verdicts almost as well, and the intervals leave it out. "
            "More gold labels would settle it."
        )
    return Posterior(chains, divergent, health, warnings)
