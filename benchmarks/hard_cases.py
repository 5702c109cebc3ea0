"""Simulated panels that break simple estimators: the default method against the labels alone, with 100 labels."""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm

CASES: dict[str, dict[str, Any]] = {
    "prevalence 2%": {"prevalence": 0.02, "fpr": [0.02, 0.05, 0.1], "fnr": 0.15},
    "prevalence 98%": {"prevalence": 0.98, "fpr": 0.15, "fnr": [0.02, 0.05, 0.1]},
    "prevalence 2%, one judge": {"prevalence": 0.02, "judges": 1, "fpr": 0.08, "fnr": 0.1},
    "prevalence 2%, weak judges": {"prevalence": 0.02, "fpr": 0.15, "fnr": 0.1},
    "prevalence 98%, a weak judge": {"prevalence": 0.98, "judges": 1, "fpr": 0.2, "fnr": 0.15},
    "errs one way": {"judges": 1, "fpr": 0.002, "fnr": 0.3},
    "three err one way": {"fpr": 0.002, "fnr": 0.3},
    "temperature 0": {"judges": 1, "steady": 1},
    "three at temperature 0": {"steady": 1},
    "duplicated judges": {"fpr": [0.25, 0.08, 0.1], "fnr": [0.2, 0.1, 0.08], "copies": 3},
    "half worse than chance": {"fpr": [0.1, 0.15, 0.1, 0.6, 0.7, 0.55], "fnr": [0.1, 0.1, 0.2, 0.65, 0.6, 0.7]},
    "half inverted": {"fpr": [0.15, 0.2, 0.9, 0.85], "fnr": [0.2, 0.15, 0.85, 0.9]},
}


def simulated(seed: int, labelled: int = 100, copies: int = 0, **world: Any) -> tuple[pd.DataFrame, np.ndarray]:
    """The table, and the true FPR and FNR of each judge in order."""
    table = lsm.simulate(labelled=labelled, seed=seed, **world)
    truth = table.attrs["truth"]
    rates = np.c_[truth["fpr"], truth["fnr"]]
    first = table[table["judge"] == "judge-1"]
    twins = [first.assign(judge=f"judge-{len(rates) + copy + 1}") for copy in range(copies)]
    return pd.concat([table, *twins]), np.r_[rates, rates[[0] * copies]]


def figures(case: str, seeds: range, method: str) -> dict[str, float]:
    rows = []
    for seed in seeds:
        table, truth = simulated(seed, **CASES[case])
        judges = lsm.fit(table, method).judges
        value, low, high = (judges[[f"fpr{end}", f"fnr{end}"]].to_numpy() for end in ("", "_low", "_high"))
        rows.append({"cover": ((low <= truth) & (truth <= high)).mean(), "mae": np.abs(value - truth).mean()})
    return pd.DataFrame(rows).mean().to_dict()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=60)
    parser.add_argument("--first-seed", type=int, default=1000)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    seeds = range(args.first_seed, args.first_seed + args.seeds)
    rows = {
        case: figures(case, seeds, "auto") | {"mae of labels alone": figures(case, seeds, "gold_alone")["mae"]}
        for case in CASES
    }
    print(pd.DataFrame(rows).T.round(3).to_string())


if __name__ == "__main__":
    main()
