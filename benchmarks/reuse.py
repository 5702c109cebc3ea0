"""Calibrate at a prevalence of 50% with 100 labels, then apply at 8% to 92% with no gold, on resampled real data."""

from collections.abc import Iterator
from functools import partial
from itertools import product

import numpy as np
import pandas as pd
from real import ALL_SETS, averaged, over_sets, resampled, scoreboard, seeds

import llm_judge_lsm as lsm


def at(rows: pd.DataFrame, prevalence: float, labels: int, rng: np.random.Generator) -> pd.DataFrame:
    gold = rows.groupby("item")["gold"].first()
    chance = np.where(gold == 1, prevalence / gold.sum(), (1 - prevalence) / (1 - gold).sum())
    return resampled(rows, rng.choice(gold.index, 500, p=chance), labels)


def figures(rows: pd.DataFrame, panel: int, seed: list[int]) -> Iterator[dict[str, float]]:
    rng = np.random.default_rng(seed)
    rows = rows[rows["judge"].isin(judges := rng.permutation(rows["judge"].unique())[:panel])]
    calibration = lsm.fit(at(rows, 0.5, 100, rng))
    for prevalence, once in zip((0.08, 0.2, 0.8, 0.92), rng.permutation([True, False] * 2), strict=True):
        new = at(rows, prevalence, 0, rng)
        new = new.sample(frac=1, random_state=rng).drop_duplicates(["item", "judge"]) if once else new
        result = calibration.apply(new)
        flipped = (new["judge"] == judges[0]) & (rng.random(len(new)) < 0.25)
        drifted = calibration.apply(new.assign(verdict=new["verdict"].mask(flipped, 1 - new["verdict"])))
        rate, truth = result.prevalence, new.groupby("item")["truth"].first()
        yield {
            "prevalence": prevalence,
            "cover": rate.low <= prevalence <= rate.high,
            "width": rate.high - rate.low,
            "accuracy": (result.labels["label"][truth.index] == truth).mean(),
            "of the vote": ((new.groupby("item")["verdict"].mean() > 0.5) == truth).mean(),
            "false alarms": any("no longer fit" in warning for warning in result.warnings),
            "drift caught": any("no longer fit" in warning for warning in drifted.warnings),
        }


def of_set(drawn: range, name: str) -> list[dict[str, float]]:
    rows = scoreboard.load(ALL_SETS[name])
    return [row for panel, seed in product((1, 5), drawn) for row in figures(rows, panel, [seed, *name.encode()])]


def main() -> None:
    found = over_sets(partial(of_set, seeds(__doc__, 8)))
    print(found.groupby("set")["cover"].mean().nsmallest(10).round(3).to_string())
    print(averaged(found, "prevalence").round(3).to_string())


if __name__ == "__main__":
    main()
