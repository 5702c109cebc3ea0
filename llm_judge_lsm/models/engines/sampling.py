"""Sampling that starts at the mode, checks itself, and tries again for longer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from llm_judge_lsm.core.estimates import Computation, Health
from llm_judge_lsm.core.findings import Finding, warning

from . import cmdstan_engine, stanli_engine
from .programs import Engine, Job, Values

ENGINES: dict[str, Engine] = {"stanli": stanli_engine, "cmdstan": cmdstan_engine}
DEFAULT = "stanli"
SHORT_WARMUP = 100  # below 150, Stan keeps the metric that it is given
DRAWS = 500  # in each chain


@dataclass(frozen=True)
class Posterior:
    chains: dict[str, np.ndarray]  # chains x draws x the parameter's own shape
    divergent: np.ndarray
    health: Health
    findings: list[Finding]
    computation: Computation

    def draws(self) -> dict[str, np.ndarray]:
        return {name: values.reshape(-1, *values.shape[2:]) for name, values in self.chains.items()}


def find_mode(
    program: str, data: Values, starts: Sequence[Values], engine: str
) -> tuple[dict[str, np.ndarray], Computation]:
    return ENGINES[engine].find_mode(program, data, starts), Computation(f"{program}.stan", "L-BFGS", engine)


def sample(
    program: str, data: Values, starts: Sequence[Values], engine: str, seed: int, draws: int = DRAWS
) -> Posterior:
    mode, covariance, rivalled = stanli_engine.survey(program, data, starts)
    job = Job(program, data, mode.values, covariance, seed % 2**31, SHORT_WARMUP, draws)
    chains, divergent = ENGINES[engine].run(job)
    health = health_of(chains, divergent)
    if not health.ok:
        chains, divergent = ENGINES[engine].run(
            replace(job, warmup=500, draws=2 * draws, acceptance=1 - (1 - job.acceptance) / 6)
        )
        health = health_of(chains, divergent, retried=True)
    findings = []
    if not health.ok:
        findings.append(
            warning(
                "sampler",
                f"The sampler struggled, even when run for longer: {' and '.join(health.faults)}. Treat the figures as "
                "rough. More verdicts an item, some gold labels or fewer covariates usually help.",
            )
        )
    if rivalled:
        findings.append(
            warning(
                "second_mode",
                "A quite different answer explains these verdicts almost as well, and the intervals leave it out. "
                "More gold labels would settle it.",
            )
        )
    return Posterior(
        chains, divergent, health, findings, Computation(f"{program}.stan", "NUTS", engine, health.ess_bulk)
    )


def health_of(draws: dict[str, np.ndarray], divergent: np.ndarray, retried: bool = False) -> Health:
    columns = np.concatenate([values.reshape(*divergent.shape, -1) for values in draws.values()], axis=2)
    r_hat, bulk, tail = stanli_engine.convergence(columns)
    return Health(float(r_hat.max()), float(bulk.min()), float(tail.min()), int(divergent.sum()), retried)
