"""Gold that is balanced by label or by verdict, on real verdicts at a true rate of 85%, with and without saying so."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from real import ALL_SETS, averaged, over_sets, scoreboard, seeds
from reuse import at

import llm_judge_lsm as lsm

RATE = 0.85


def balanced(rows: pd.DataFrame, by: str, labels: int, rng: np.random.Generator) -> pd.DataFrame:
    side = rows.groupby("item")["truth" if by == "by-label" else "verdict"].mean().dropna() > 0.5
    shown = side.sample(frac=1, random_state=rng).groupby(side).head(labels // 2).index
    return rows.assign(gold=rows["truth"].where(rows["item"].isin(shown))).drop(columns="truth")


def figures(rows: pd.DataFrame, panel: int, seed: list[int]) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng(seed)
    rows = rows[rows["judge"].isin(rng.permutation(rows["judge"].unique())[:panel])]
    for design, labels in product(("by-label", "by-verdict"), (30, 100)):
        table = balanced(at(rows, RATE, 0, rng), design, labels, rng)
        told, untold = lsm.fit(table, gold_design=design), lsm.fit(table)
        rate = told.prevalence
        yield {
            **{"design": design, "labels": labels, "cover": rate.low <= RATE <= rate.high},
            **{"width": rate.high - rate.low, "error": abs(rate.value - RATE)},
            "cover, untold": untold.prevalence.low <= RATE <= untold.prevalence.high,
            "warned": any("gold_design" in warning for warning in untold.warnings),
        }


def of_set(drawn: range, name: str) -> list[dict[str, object]]:
    rows = scoreboard.load(ALL_SETS[name])
    return [row for panel, seed in product((1, 3), drawn) for row in figures(rows, panel, [seed, *name.encode()])]


def main() -> None:
    print(averaged(over_sets(partial(of_set, seeds(__doc__, 2))), "design", "labels").round(3).to_string())


if __name__ == "__main__":
    main()
