"""The default engine, and the only module that touches stanli. Both engines' chains start from its `survey`."""

import contextlib
import io
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import scipy

from llm_judge_lsm.core.progress import progress_bar
from llm_judge_lsm.errors import SetupError

from .programs import CHAINS, Chains, Job, Values, source

RIVAL_LOG_DENSITY = 3.0
RIVAL_DISTANCE = 6.0
FAR_UP = 1e15


@dataclass(frozen=True)
class Mode:
    values: dict[str, np.ndarray]
    point: np.ndarray  # on the sampler's unconstrained scale
    log_density: float


@cache
def _compiled(program: str) -> str:
    import stanli

    return stanli.stan_to_mir(source(program))


def build(program: str, data: Values) -> Any:
    import stanli

    return stanli.Model(mir=_compiled(program), data=data)


def find_mode(program: str, data: Values, starts: Sequence[Values]) -> dict[str, np.ndarray]:
    return _modes(build(program, data), starts)[0].values


def survey(program: str, data: Values, starts: Sequence[Values]) -> tuple[Mode, np.ndarray, bool]:
    """The best mode, the inverse curvature there, and whether a distant mode is nearly as good."""
    model = build(program, data)
    best, *others = _modes(model, starts)
    steps = 1e-4 * np.eye(len(best.point))
    slopes = [model.log_prob_grad(best.point - step)[1] - model.log_prob_grad(best.point + step)[1] for step in steps]
    hessian = np.nan_to_num(np.array(slopes) / 2e-4)
    curvature, axes = np.linalg.eigh((hessian + hessian.T) / 2)
    curvature = np.maximum(np.abs(curvature), 0.05)
    covariance = (axes / curvature) @ axes.T
    rivalled = any(
        best.log_density - other.log_density < RIVAL_LOG_DENSITY
        and ((other.point - best.point) @ axes) ** 2 @ curvature > RIVAL_DISTANCE**2
        for other in others
    )
    return best, (covariance + covariance.T) / 2, rivalled


def run(job: Job) -> Chains:
    model = build(job.program, job.data)
    with progress_bar("Fitting", CHAINS * (job.warmup + job.draws)) as bar:
        relay = contextlib.nullcontext() if bar.disable else contextlib.redirect_stdout(_Relay(bar))
        try:
            with relay:
                fit = model.sample(
                    chains=CHAINS,
                    seed=job.seed,
                    warmup=job.warmup,
                    samples=job.draws,
                    delta=job.acceptance,
                    inits=model.unconstrain(job.start),
                    metric="dense_e",
                    inv_metric=job.inverse_metric,
                    refresh=0 if bar.disable else 10,
                )
        except RuntimeError as fault:
            raise SetupError(f"Stan could not sample {job.program}: {fault}. Try another method or seed.") from None
    return {name: fit.draws(name) for name in fit.variables}, fit["divergent__"].reshape(CHAINS, -1) > 0


def convergence(draws: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Stan's own R-hat, bulk ESS and tail ESS for each column of chains x draws x columns."""
    import stanli

    summary = stanli.Fit([f"x{column}" for column in range(draws.shape[2])], draws, None, 0, 0).summary()
    return summary.r_hat, summary.ess_bulk, summary.ess_tail


def _modes(model: Any, starts: Sequence[Values]) -> list[Mode]:
    """A mode for each start. SciPy finds them, as stanli's optimiser crashes on any thread but its importer's."""

    def downhill(point: np.ndarray) -> tuple[float, np.ndarray]:
        with contextlib.suppress(RuntimeError):  # a point outside the model's domain
            height, slope = model.log_prob_grad(point)
            if np.isfinite(height + slope.sum()):
                return -height, -slope
        return FAR_UP, np.zeros_like(point)

    options = {"jac": True, "method": "L-BFGS-B", "options": {"ftol": 1e-11, "maxiter": 2000, "maxcor": 15}}
    climbs = [scipy.optimize.minimize(downhill, model.unconstrain(start), **options) for start in starts]
    modes = [Mode(_constrained(model, end.x, starts[0]), end.x, -end.fun) for end in climbs if end.fun < FAR_UP]
    if not modes:
        raise SetupError("Stan found no best fit from any starting point. Try another method, or milder priors.")
    return sorted(modes, key=lambda mode: -mode.log_density)


def _constrained(model: Any, point: np.ndarray, like: Values) -> dict[str, np.ndarray]:
    """The parameters at a point. stanli gives them only with a draw, so this takes one that does not move."""
    still = {"step_size": 1e-300, "adapt_engaged": False, "max_depth": 1}
    draw = model.sample(chains=1, warmup=0, samples=1, inits=point, refresh=0, **still)
    return {
        name: draw.draws(name)[0, 0] if np.size(start) else np.zeros(np.shape(start)) for name, start in like.items()
    }


class _Relay(io.StringIO):
    """Turns the lines that stanli prints into steps of one bar."""

    def __init__(self, bar: Any) -> None:
        super().__init__()
        self.bar = bar
        self.done: dict[str, int] = {}

    def write(self, text: str) -> int:
        if found := re.match(r"Chain \[(\d+)\] Iteration: +(\d+)", text):
            self.done[found[1]] = int(found[2])
            self.bar.update(sum(self.done.values()) - self.bar.n)
        return len(text)
