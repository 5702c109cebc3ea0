"""How often a false claim passes under a calibration, with fresh labels, once a simulated judge has grown lenient."""

import warnings
from itertools import product

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm

ITEMS, RATE, BAR, FNR = 400, 0.68, 0.72, 0.08
CALIBRATED_FPR, CALIBRATION_LABELS = 0.1, 150
SEEDS = range(1000, 1100)


def log(version: str, fpr: float, labels: int, rng: np.random.Generator) -> pd.DataFrame:
    truth = rng.random(ITEMS) < RATE
    return pd.DataFrame(
        {
            "item": [f"{version}-{number}" for number in range(ITEMS)],
            "verdict": rng.random(ITEMS) < np.where(truth, 1 - FNR, fpr),
            "gold": np.where(rng.permutation(ITEMS) < labels, truth, np.nan),
        }
    )


def passes(fpr: float, labels: int, seed: int) -> bool:
    rng = np.random.default_rng(seed)
    calibration = lsm.fit(log("old", CALIBRATED_FPR, CALIBRATION_LABELS, rng))
    return bool(lsm.gate(log("new", fpr, labels, rng), calibration=calibration, pass_rate_above=BAR))


def main() -> None:
    warnings.simplefilter("ignore")
    for fpr, labels in product((0.45, 0.8), (0, 30, 100)):
        share = np.mean([passes(fpr, labels, seed) for seed in SEEDS])
        print(f"FPR {CALIBRATED_FPR} to {fpr}, {labels} fresh labels: {share:.0%} pass")


if __name__ == "__main__":
    main()
