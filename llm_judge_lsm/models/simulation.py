"""Simulated verdicts with a known truth."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import scipy

from llm_judge_lsm.core.require import require_choice, require_whole
from llm_judge_lsm.errors import InputError

SIZES = {"study1": (1000, 5, 0), "study2": (1500, 10, 0), "study3": (1000, 10, 100), "correlated": (500, 5, 0)}


def simulate(
    design: str | int = "correlated",
    *,
    items: int | None = None,
    repeats: int | None = None,
    labelled: int | None = None,
    seed: int = 0,
    **correlated: Any,
) -> pd.DataFrame:
    """Simulate a verdict table. Its "truth" column has every item's true label, and "gold" a random `labelled` of them.

    design: "study1", "study2" or "study3" of the paper (or 1, 2, 3), or "correlated" judges, which take
        judges (3), prevalence (0.4), fpr (0.1) and fnr (0.15), each rate one number or one for each judge;
        shared (0.4), the correlation of different judges' leanings on an item; steady (0.8), that of one judge's
        repeats; and effect (None), by how much a "treatment" raises the prevalence.

    `table.attrs["truth"]` holds the population's true prevalence, fpr, fnr and effect.
    """
    name = f"study{design}" if isinstance(design, int) else design
    require_choice("design", name, SIZES)
    size, rounds, shown = (
        usual if asked is None else asked for asked, usual in zip((items, repeats, labelled), SIZES[name], strict=True)
    )
    require_whole("items", size, 1)
    require_whole("repeats", rounds, 1)
    require_whole("labelled", shown, 0)
    if correlated and name != "correlated":
        raise InputError(f"The paper's studies fix their own parameters; leave out {', '.join(correlated)}.")
    rng = np.random.default_rng(seed)
    world = _correlated(rng, size, rounds, **correlated) if name == "correlated" else _study(name, rng, size, rounds)
    gold = np.where(rng.permutation(size) < shown, world.truth, np.nan)
    item, judge, repeat = (axis.ravel() for axis in np.indices(world.verdicts.shape))
    columns = {
        "item": pd.Index([f"item-{number + 1}" for number in range(size)]).take(item),
        "judge": pd.Index([f"judge-{number + 1}" for number in range(world.verdicts.shape[1])]).take(judge),
        "repeat": repeat,
        "verdict": world.verdicts.ravel().astype(float),
    }
    about = {"gold": gold, "truth": world.truth.astype(int), **world.about}
    table = pd.DataFrame(columns | {name: values[item] for name, values in about.items()})
    table.attrs["truth"] = world.population
    return table


@dataclass
class _World:
    truth: np.ndarray
    verdicts: np.ndarray  # items x judges x repeats
    about: dict[str, np.ndarray]
    population: dict[str, Any]


def _study(name: str, rng: np.random.Generator, items: int, repeats: int) -> _World:
    """The paper's appendix. As there, the true rates are those implied for the covariates that were drawn."""
    expit = scipy.special.expit
    treatment, hard = rng.integers(0, 2, items), rng.random(items)
    x1, x2 = rng.standard_normal(items), (rng.random(items) < 0.4).astype(int)
    baseline, tau = (np.full(items, -1.0), 0.8) if name == "study3" else (-1.5 + 0.75 * x1 - 0.5 * x2, -0.8)
    fpr, fnr, about = {
        "study1": (np.full(items, 0.15), np.full(items, 0.10), {"x1": x1, "x2": x2}),
        "study2": (expit(-1.5 + 3.5 * hard) / 2, expit(-1.5 + 4 * hard) / 2, {"x1": x1, "x2": x2, "difficulty": hard}),
        "study3": (expit(-4 + 6 * hard), expit(-4 + 6 * hard), {"difficulty": hard}),
    }[name]
    chance = expit(baseline + tau * treatment)
    truth = rng.random(items) < chance
    verdicts = rng.random((items, 1, repeats)) < np.where(truth, 1 - fnr, fpr)[:, None, None]
    population = {
        "prevalence": float(chance.mean()),
        "fpr": [float(np.average(fpr, weights=1 - chance))],
        "fnr": [float(np.average(fnr, weights=chance))],
        "effect": float((expit(baseline + tau) - expit(baseline)).mean()),
        "tau": tau,
    }
    return _World(truth, verdicts, about | {"treatment": treatment}, population)


def _correlated(
    rng: np.random.Generator,
    items: int,
    repeats: int,
    judges: int | None = None,
    prevalence: float = 0.4,
    fpr: float | Sequence[float] = 0.1,
    fnr: float | Sequence[float] = 0.15,
    shared: float = 0.4,
    steady: float = 0.8,
    effect: float | None = None,
) -> _World:
    """A probit model: the latent error is the sum of a normal term for the item, one for the judge on it, and noise."""
    if judges is None:
        judges = max(np.size(fpr), np.size(fnr)) if np.ndim(fpr) or np.ndim(fnr) else 3
    require_whole("judges", judges, 1)
    if {np.size(fpr), np.size(fnr)} - {1, judges}:
        raise InputError(f"`fpr=` and `fnr=` each take one number, or one for each of the {judges} judges.")
    rates = np.array([np.broadcast_to(fpr, judges), np.broadcast_to(fnr, judges)], float)
    arms = prevalence + (effect or 0) * np.array([-0.5, 0.5])
    if not (0 <= shared <= steady <= 1 and all(0 <= rate <= 1 for rate in [*rates.ravel(), *arms])):
        raise InputError("Rates must lie between 0 and 1, and 0 <= shared <= steady <= 1.")
    treatment = rng.integers(0, 2, items)
    truth = rng.random(items) < arms[treatment]
    leaning = (
        np.sqrt(shared) * rng.standard_normal((items, 1, 1))
        + np.sqrt(steady - shared) * rng.standard_normal((items, judges, 1))
        + np.sqrt(1 - steady) * rng.standard_normal((items, judges, repeats))
    )
    wrong = leaning < scipy.special.ndtri(rates)[truth.astype(int)][..., None]
    population = {"prevalence": prevalence, "fpr": rates[0].tolist(), "fnr": rates[1].tolist(), "effect": effect}
    return _World(truth, wrong != truth[:, None, None], {} if effect is None else {"treatment": treatment}, population)
