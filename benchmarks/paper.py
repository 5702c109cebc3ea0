"""Tables 1 to 6 of Zhang and Martinez (arXiv 2510.23874), averaged over seeds, beside the printed values."""

import argparse
import warnings
from typing import Any

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm

PRIORS = {"intercept": (-3, 2), "coefficients": (0, 1), "treatment": (0.05, 0.5)}
RISING = PRIORS | {"error_intercept": (-1.5, 1), "error_slope": (0, 0.5)}

# For each row of a study: the options of its fit, and the figures that the paper prints for it.
STUDIES: dict[int, dict[str, tuple[dict[str, Any], dict[str, float]]]] = {
    1: {
        "base, N=5": (
            {"method": "base", "priors": PRIORS},
            {"corr": 0.959, "fpr": 0.159, "fnr": 0.105, "tau": -0.711, "effect": -0.076},
        ),
        "one verdict": (
            {"method": "one_verdict", "priors": PRIORS},
            {"corr": 0.575, "fpr": 0.185, "fnr": 0.235, "tau": -0.540, "effect": -0.053},
        ),
        "majority vote": (
            {"method": "majority_vote"},
            {"corr": 0.915, "fpr": 0.148, "fnr": 0.137, "tau": -0.686, "effect": -0.084},
        ),
        "auto": ({}, {}),
    },
    2: {
        "heterogeneous, N=10": (
            {"method": "heterogeneous", "priors": RISING},
            {"corr": 0.798, "tau": -0.86, "effect": -0.087},
        ),
        "the same, our priors": ({"method": "heterogeneous"}, {}),
        "base, N=10": ({"method": "base", "priors": PRIORS}, {"corr": 0.725, "tau": -0.61, "effect": -0.092}),
        "heterogeneous, N=5": (
            {"method": "heterogeneous", "priors": RISING, "repeats": 5},
            {"corr": 0.699, "tau": -0.84, "effect": -0.077},
        ),
        "base, N=5": (
            {"method": "base", "priors": PRIORS, "repeats": 5},
            {"corr": 0.627, "tau": -0.64, "effect": -0.086},
        ),
        "heterogeneous, N=1": (
            {"method": "one_verdict", "priors": RISING},
            {"corr": 0.434, "tau": -0.71, "effect": -0.051},
        ),
        "base, N=1": (
            {"method": "one_verdict", "priors": PRIORS, "drop": "difficulty"},
            {"corr": 0.394, "tau": -0.48, "effect": -0.035},
        ),
        "majority vote": ({"method": "majority_vote"}, {"corr": 0.659, "tau": -0.52, "effect": -0.065}),
        "auto": ({}, {}),
    },
    3: {
        "semi_supervised, W=9": (
            {"method": "semi_supervised"},
            {"corr": 0.880, "prevalence": 0.368, "tau": 0.925, "effect": 0.216},
        ),
        "semi_supervised, W off": ({"method": "semi_supervised", "gold_weight": 1}, {}),
        "heterogeneous, no gold": (
            {"method": "heterogeneous", "gold": False},
            {"corr": 0.396, "prevalence": 0.311, "tau": 0.377, "effect": 0.080},
        ),
        "majority vote": (
            {"method": "majority_vote", "gold": False},
            {"corr": 0.294, "prevalence": 0.399, "tau": 0.246, "effect": 0.059},
        ),
        "PPI++": ({"method": "ppi"}, {"prevalence": 0.336}),
        "gold alone": ({"method": "gold_alone"}, {"prevalence": 0.417, "tau": 1.100, "effect": 0.261}),
        "auto": ({}, {}),
    },
}
TABLES = {1: "Table 1", 2: "Tables 2 and 3", 3: "Tables 4 to 6"}


def figures(table: pd.DataFrame, repeats: int = 10, drop: str = "", **options: Any) -> dict[str, float]:
    truth, labels = table.attrs["truth"], table.groupby("item")["truth"].first()
    shown = table[table["repeat"] < repeats].drop(columns=["truth", drop], errors="ignore")
    result = lsm.fit(shown, treatment="treatment", covariates=[x for x in ("x1", "x2") if x in table], **options)
    judge, effect = result.judges.iloc[0], result.effect
    unlabelled = result.labels[result.labels["gold"].isna()]
    covered = [judge[f"{rate}_low"] <= truth[rate][0] <= judge[f"{rate}_high"] for rate in ("fpr", "fnr")]
    return {
        "corr": unlabelled["p"].corr(labels),
        "fpr": judge["fpr"],
        "fnr": judge["fnr"],
        "prevalence": result.prevalence.value,
        "tau": result.coefficients["value"].iloc[-1] if len(result.coefficients) else np.nan,
        "effect": effect.value,
        "cover": np.mean([*covered, effect.low <= truth["effect"] <= effect.high]),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", default="", help="only the rows whose name holds this")
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    print("Each cell is the mean over seeds, with the paper's one draw in brackets. corr is on items without gold.")
    for study, rows in STUDIES.items():
        tables = [lsm.simulate(study, seed=seed) for seed in range(args.first_seed, args.first_seed + args.seeds)]
        truths = pd.DataFrame([table.attrs["truth"] for table in tables]).map(np.mean).mean()
        lines = {"true value": truths.map("{:.3f}".format).to_dict()}
        for name, (options, printed) in rows.items():
            if args.only in name:
                found = pd.DataFrame([figures(table, **options) for table in tables]).mean().dropna()
                lines[name] = {
                    key: f"{value:.3f}" + (f" [{printed[key]:.3f}]" if key in printed else "")
                    for key, value in found.items()
                }
        shown = pd.DataFrame(lines).T.reindex(columns=["corr", "fpr", "fnr", "prevalence", "tau", "effect", "cover"])
        print(f"\nStudy {study} ({TABLES[study]})\n{shown.to_string(na_rep='')}", flush=True)


if __name__ == "__main__":
    main()
