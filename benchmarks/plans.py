"""The widths that a pilot predicts, over those that then result, on resampled real data.

The pilot has 200 items, 30 labels and up to 3 repeats of up to 3 judges.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd
from real import SETS, over_sets, resampled, scoreboard, seeds

import llm_judge_lsm as lsm

PURCHASES = {"labels": (200, 3, 130), "items": (800, 3, 30), "both": (800, 3, 200), "repeats": (200, 10, 30)}


def figures(rows: pd.DataFrame, seed: int) -> Iterator[dict[str, object]]:
    rng = np.random.default_rng(seed)
    rows = rows[rows["judge"].isin(rng.permutation(rows["judge"].unique())[:3])]
    rows, order = rows.assign(nth=rows.groupby(["item", "judge"]).cumcount()), rng.choice(rows["item"].unique(), 800)

    def fitted(items: int, repeats: int, labels: int) -> lsm.Result:
        return lsm.fit(resampled(rows[rows["nth"] < repeats], order[:items], labels))

    plan = fitted(200, 3, 30).plan()
    for name, (items, repeats, labels) in PURCHASES.items():
        if name != "repeats" or rows["nth"].max() >= repeats - 1:
            predicted, result = (
                plan.predict(items, repeats if name == "repeats" else None, labels),
                fitted(items, repeats, labels),
            )
            errors = np.mean([result.judges[f"{rate}_high"] - result.judges[f"{rate}_low"] for rate in ("fpr", "fnr")])
            width = result.prevalence.high - result.prevalence.low
            yield {"buy": name, "rate": predicted["width"] / width, "errors": predicted["error_width"] / errors}


def of_set(drawn: range, name: str) -> list[dict[str, object]]:
    rows = scoreboard.load(SETS[name])
    return [row for seed in drawn for row in figures(rows, seed)]


def main() -> None:
    table = over_sets(partial(of_set, seeds(__doc__, 6)), SETS).drop(columns="source")
    print(table.groupby(["set", "buy"]).mean().unstack().round(2).to_string())
    print("Single predictions within 25%:", ((table[["rate", "errors"]] - 1).abs() <= 0.25).mean().round(2).to_dict())


if __name__ == "__main__":
    main()
