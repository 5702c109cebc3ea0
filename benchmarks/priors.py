"""Choose robust's priors on real judges, leaving one data set out at a time.

Each scoreboard task is fitted once. Other priors are then scored by reweighting its draws, which makes a search cheap.
"""

import argparse
from dataclasses import asdict, dataclass, replace
from functools import cache
from itertools import product

import numpy as np
import pandas as pd
from real import SETS, scoreboard

from llm_judge_lsm.core.options import Options
from llm_judge_lsm.methods.common.design import design
from llm_judge_lsm.methods.common.problem import Problem
from llm_judge_lsm.methods.robust.anchor import Anchor
from llm_judge_lsm.methods.robust.belief import BELIEF, Belief
from llm_judge_lsm.methods.robust.stages import Robust
from llm_judge_lsm.sources.evidence import evidence_in
from llm_judge_lsm.sources.gather import gather

NAMES = list(asdict(BELIEF))
WIDE = replace(BELIEF, **{name: 1.25 * value for name, value in asdict(BELIEF).items() if name.endswith("scale")})
ROUND_START = Belief(2, 1, 4, 0.8, 0.5, 0.5, 0.5, 0.2, 0.5, 0.3)
STANDARD = np.linspace(-9, 9, 721)


@dataclass
class Fitted:
    """One task's draws under the wide prior. The priors' locations and scales are linear in a belief."""

    name: str
    labels: int
    anchor: Anchor
    slopes: np.ndarray  # of (location, scale) x terms, for each figure of the belief
    coefficients: np.ndarray
    spread: np.ndarray
    order: np.ndarray
    ordered: np.ndarray  # rates and prevalence x draws
    truth: np.ndarray
    lower_error: np.ndarray  # draws x pairs of judges: whether the draw ranks them rightly
    sketch: dict[str, float]
    wide: np.ndarray | float = 0.0

    def log_prior(self, belief: Belief) -> np.ndarray:
        step = np.subtract(list(asdict(belief).values()), list(asdict(WIDE).values()))
        location, scale = np.array([self.anchor.location, self.anchor.scale]) + np.tensordot(step, self.slopes, 1)
        stretched, total = (self.coefficients - location) / scale / self.spread, -np.log(scale).sum()
        for values, lower, upper in zip(stretched.T, self.anchor.lower_tail, self.anchor.upper_tail, strict=True):
            total = total + np.interp(values, *density(lower, upper))
        return total

    def figures(self, belief: Belief) -> dict[str, float]:
        weight = np.exp((gain := self.log_prior(belief) - self.wide) - gain.max())
        weight /= weight.sum()
        reached = weight[self.order].cumsum(axis=1)
        ends = [self.ordered[range(len(reached)), (reached < tail).sum(axis=1)] for tail in scoreboard.TAILS]
        rates = scoreboard.interval_figures(*(values[:-1] for values in [*ends, self.truth]))
        prevalence = scoreboard.interval_figures(*(values[-1:] for values in [*ends, self.truth]))
        ranked = weight @ self.lower_error
        pairs = {"right": (ranked >= 0.95).mean(), "wrong": (ranked <= 0.05).mean()} if len(ranked) else {}
        return rates | {f"prev_{name}": prevalence[name] for name in ("score", "cover")} | pairs


@cache
def density(lower: float, upper: float) -> tuple[np.ndarray, np.ndarray]:
    rise, fall = np.exp(upper * STANDARD), np.exp(-lower * STANDARD)
    return (rise - fall) / (upper + lower), -(STANDARD**2) / 2 - np.log(upper * rise + lower * fall)


def fitted(name: str, labels: int, task: "scoreboard.Task") -> Fitted:
    counted = evidence_in(gather(task.verdicts, Options()), Options()).tally
    stages = Robust(Problem(counted, design(counted.items)))
    estimates, anchor = stages.fit(WIDE, 2000), Anchor(stages.terms.believed(WIDE))
    moved = [Anchor(stages.terms.believed(replace(WIDE, **{key: getattr(WIDE, key) + 0.01}))) for key in NAMES]
    slopes = np.array([[other.location - anchor.location, other.scale - anchor.scale] for other in moved]) / 0.01
    draws = {key: values.reshape(-1, *values.shape[2:]) for key, values in estimates.chains.items()}
    fpr, fnr, rates = (
        estimates.confusion[..., 0, 1],
        estimates.confusion[..., 1, 0],
        task.rates.loc[counted.judges.index],
    )
    values, error, true_error = np.c_[fpr, fnr, estimates.shares[:, 1]].T, fpr + fnr, rates.sum(axis=1).to_numpy()
    a, b = np.triu_indices(len(rates), 1)
    found = Fitted(
        *(name, labels, anchor, slopes, anchor.coefficients(draws)),
        np.exp(draws["log_spread"].reshape(-1, 1) * anchor.pooled),
        *(values.argsort(axis=1), np.sort(values, axis=1), np.r_[rates["fpr"], rates["fnr"], task.prevalence]),
        (error[:, a] < error[:, b]) == (true_error[a] < true_error[b]),
        scoreboard.grade(scoreboard.baselines(name)["sketch"](task.verdicts), task),
    )
    found.wide = found.log_prior(WIDE)
    return found


def by_set(tasks: list[Fitted], rows: list[dict[str, float]]) -> pd.DataFrame:
    return pd.DataFrame(rows).groupby([[task.name for task in tasks], np.array([task.labels for task in tasks])]).mean()


def loss(ours: pd.DataFrame, sketch: pd.DataFrame) -> float:
    """The interval scores against the sketch's, with a price on low coverage and on wrong rankings."""
    mean, ratio = ours.groupby(level=1).mean(), ours.groupby(level=1).mean() / sketch.groupby(level=1).mean()
    short = (0.895 - mean[["cover", "prev_cover"]]).clip(0).sum().sum() + (mean["wrong"] - 0.022).clip(0).sum() * 4
    weak = (0.84 - ours["cover"].drop(0, level=1)).clip(0).sum()
    return ratio["score"].sum() + 0.3 * ratio["prev_score"].sum() - 0.3 * mean["right"].sum() + 3 * short + 0.5 * weak


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    seeds, tasks = range(parser.parse_args().seeds), []
    for name, path in SETS.items():
        rows = scoreboard.load(path)
        for panel, seed in product(scoreboard.PANELS[: 1 + (rows["judge"].nunique() > 1)], seeds):
            tasks += [fitted(name, *task) for task in scoreboard.draw_tasks(rows, panel, seed)]
    sketch = by_set(tasks, [task.sketch for task in tasks])

    @cache
    def scored(belief: Belief) -> pd.DataFrame:
        return by_set(tasks, [task.figures(belief) for task in tasks])

    def chosen(without: list[str]) -> Belief:
        best = ROUND_START
        for factor, key in product((1.4, 1.4, 1.15), NAMES):
            tried = [replace(best, **{key: round(getattr(best, key) * step, 2)}) for step in (1, factor, 1 / factor)]
            best = min(tried, key=lambda belief: loss(scored(belief).drop(without), sketch.drop(without)))
        return best

    def show(title: str, table: pd.DataFrame) -> None:
        print(f"\n{title}\n{table.groupby(level=1).mean()[scored(BELIEF).columns].round(3)}", flush=True)

    show("The sketch", sketch)
    show(f"As shipped: {BELIEF}", scored(BELIEF))
    show(f"Chosen on all sets: {chosen([])}", scored(chosen([])))
    folds = {name: chosen([name]) for name in SETS}
    show("Each set under priors chosen without it", pd.concat(scored(folds[name]).loc[[name]] for name in SETS))
    print(pd.DataFrame({name: asdict(belief) for name, belief in folds.items()}).T.agg(["min", "median", "max"]))


if __name__ == "__main__":
    main()
