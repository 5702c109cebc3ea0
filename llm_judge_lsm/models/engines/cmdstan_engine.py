"""The second engine: the same programs, compiled by CmdStan once into the user's cache."""

import hashlib
import logging
import os
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from llm_judge_lsm.core.progress import in_notebook
from llm_judge_lsm.errors import SetupError

from .programs import CHAINS, Chains, Job, source

HOW_TO_INSTALL = (
    "CmdStan is not installed. Run `python -m cmdstanpy.install_cmdstan` (it needs a C++ compiler), or set CMDSTAN "
    'to its folder. `engine="stanli"` needs neither.'
)


def run(job: Job) -> Chains:
    import cmdstanpy

    logger = cmdstanpy.utils.get_logger()
    level = logger.level
    logger.setLevel(logging.ERROR)  # what it would warn of is checked afterwards, in our own words
    try:
        return sample_from(compiled(job.program), job)
    except (ValueError, RuntimeError, OSError) as fault:
        if isinstance(fault, SetupError):
            raise
        raise SetupError(f"CmdStan could not run {job.program}: {fault}\nThe default engine needs no set-up.") from None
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
        draws = {name: fit.stan_variable(name) for name, start in job.start.items() if np.size(start)}
        divergent = fit.method_variables()["divergent__"].T > 0
    return {name: values.reshape(CHAINS, job.draws, *values.shape[1:]) for name, values in draws.items()}, divergent
