"""The second engine: the same programs, compiled by CmdStan once into the user's cache."""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from llm_judge_lsm.core.progress import in_notebook
from llm_judge_lsm.errors import SetupError

from .programs import CHAINS, Chains, Job, Values, source

HOW_TO_INSTALL = (
    "CmdStan is not installed. Run `python -m cmdstanpy.install_cmdstan` (it needs a C++ compiler), or set CMDSTAN "
    'to its folder. `engine="stanli"` needs neither.'
)


def run(job: Job) -> Chains:
    with _quietly(job.program):
        return sample_from(compiled(job.program), job)


def find_mode(program: str, data: Values, starts: Sequence[Values]) -> dict[str, np.ndarray]:
    with _quietly(program):
        return mode_of(compiled(program), data, starts)


@contextmanager
def _quietly(program: str) -> Iterator[None]:
    """What cmdstanpy would warn of is checked afterwards, in our own words."""
    import cmdstanpy

    logger = cmdstanpy.utils.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    except SetupError:
        raise
    except (ValueError, RuntimeError, OSError) as fault:
        raise SetupError(f"CmdStan could not run {program}: {fault}\nThe default engine needs no set-up.") from None
    finally:
        logger.setLevel(level)


def compiled(program: str) -> Any:
    import cmdstanpy
    from filelock import FileLock
    from platformdirs import user_cache_path

    try:
        home = cmdstanpy.cmdstan_path()
    except ValueError:
        raise SetupError(HOW_TO_INSTALL) from None
    code = source(program)
    cache = Path(os.environ.get("JUDGE_LSM_CACHE") or user_cache_path("llm-judge-lsm"))
    folder = cache / hashlib.sha256(f"{home}\n{code}".encode()).hexdigest()[:16]
    folder.mkdir(parents=True, exist_ok=True)
    stan_file, done = folder / f"{program}.stan", folder / "executable"
    with FileLock(folder / "lock"):
        if not (done.exists() and (folder / done.read_text()).exists()):
            stan_file.write_text(code, encoding="utf-8")
            done.write_text(Path(cmdstanpy.compile_stan_file(stan_file, force=True)).name)
    return cmdstanpy.CmdStanModel(exe_file=folder / done.read_text())


def mode_of(model: Any, data: Values, starts: Sequence[Values]) -> dict[str, np.ndarray]:
    with tempfile.TemporaryDirectory() as output:
        settings = {"data": dict(data), "seed": 1, "jacobian": True, "output_dir": output, "sig_figs": 12}
        modes = [model.optimize(inits=dict(start), **settings) for start in starts]
        best = max(modes, key=lambda mode: mode.optimized_params_dict["lp__"])
        return {
            name: np.asarray(best.stan_variable(name)) if np.size(start) else np.zeros(np.shape(start))
            for name, start in starts[0].items()
        }


def sample_from(model: Any, job: Job) -> Chains:
    with tempfile.TemporaryDirectory() as output:
        fit = model.sample(
            data=dict(job.data),
            chains=CHAINS,
            seed=job.seed,
            iter_warmup=job.warmup,
            iter_sampling=job.draws,
            adapt_delta=job.acceptance,
            inits=dict(job.start),
            metric="dense_e",
            inv_metric=job.inverse_metric,
            output_dir=output,
            show_progress=in_notebook() or sys.stderr.isatty(),
            sig_figs=12,
        )
        draws = {name: values for name, values in fit.stan_variables().items() if values.size}
        divergent = fit.method_variables()["divergent__"].T > 0
    return {name: values.reshape(CHAINS, job.draws, *values.shape[1:]) for name, values in draws.items()}, divergent
