"""On simulated products: what stopping early costs `diff`, how `track` alarms, and how long it takes."""

import sys
import tempfile
import time
import warnings
from multiprocessing import Pool
from pathlib import Path

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm

FPR, FNR = 0.2, 0.1
SEEDS = range(1000, 1100)
PRODUCTS = {  # the new version's true rate, after 70%, and the judge's FPR on it
    "no change": (0.7, FPR),
    "no change, and the judge favours the new one": (0.7, 0.7),
    "10 points better": (0.8, FPR),
    "10 points worse, unseen by the judge": (0.6, 0.375),
}


def log(version: object, truth: np.ndarray, rng: np.random.Generator, fpr: float = FPR) -> pd.DataFrame:
    cases = [f"q{number}" for number in range(len(truth))]
    outputs = [f"Reply {version} to {case}" for case in cases]
    verdicts = rng.random(len(truth)) < np.where(truth, 1 - FNR, fpr)
    return pd.DataFrame({"item": cases, "output": outputs, "verdict": verdicts, "should": truth})


def filled(sheet: pd.DataFrame, *logs: pd.DataFrame) -> pd.DataFrame:
    return sheet.assign(gold=sheet["output"].map(pd.concat(logs).set_index("output")["should"]))


def stopped_early(rate: float, fpr: float, seed: int) -> dict[str, float]:
    """It looks after every ten cases, up to 200 labels. Half of the cases keep their truth."""
    rng = np.random.default_rng(seed)
    old = rng.random(400) < 0.7
    logs = (
        log("a", old, rng),
        log("b", np.where(rng.random(400) < 0.5, old, rng.random(400) < 2 * rate - 0.7), rng, fpr),
    )
    runs = [each.drop(columns="should") for each in logs]
    sheet = filled(lsm.diff(*runs).sample(200), *logs)
    for labels in range(20, 201, 20):
        change = lsm.diff(*runs, gold=sheet.head(labels))
        if change.status != "undecided":
            break
    covers = change.change.low <= rate - 0.7 <= change.change.high
    return {"better": change.status == "better", "worse": change.status == "worse", "covers": covers, "labels": labels}


def alarms(rates: list[float], seed: int) -> np.ndarray:
    rng = np.random.default_rng(seed)
    nights = [log(night, rng.random(400) < rate, rng).drop(columns="should") for night, rate in enumerate(rates)]
    return lsm.track(nights).runs["alarm"].to_numpy()


def alarm_by_labels(rate: float, seed: int) -> bool:
    """100 labels on the first night and 30 on the third, when the verdicts are as they were."""
    rng = np.random.default_rng(seed)
    fpr = (0.85 * (1 - FNR) + 0.15 * FPR - rate * (1 - FNR)) / (1 - rate)
    logs = [
        log(0, rng.random(400) < 0.85, rng),
        log(1, rng.random(400) < 0.85, rng),
        log(2, rng.random(400) < rate, rng, fpr),
    ]
    nights = [each.drop(columns="should") for each in logs]
    gold = [filled(lsm.track(nights[:last]).sample(size), *logs) for last, size in ((1, 100), (3, 30))]
    return bool(lsm.track(nights, gold=gold).runs["alarm"].iloc[-1])


def speed() -> None:
    rng = np.random.default_rng(0)
    with tempfile.TemporaryDirectory() as folder:
        logs = [log(night, rng.random(1000) < 0.85, rng) for night in range(365)]
        files = [Path(folder, f"night-{night}.csv") for night in range(365)]
        for night, file in zip(logs, files, strict=True):
            night.drop(columns="should").to_csv(file, index=False)
        gold = filled(lsm.fit(files[0]).sample(100), logs[0])
        seconds = []
        for work in (
            lambda: list(map(lsm.read, files)),
            lambda: lsm.track(folder),
            lambda: lsm.track(folder, gold=gold),
        ):
            start = time.perf_counter()
            work()
            seconds.append(time.perf_counter() - start)
    print(
        f"365 runs: {seconds[1] / seconds[0]:.1f} times lsm.read of each, and with labels {seconds[2] / seconds[0]:.1f}"
    )


def main(parts: list[str]) -> None:
    warnings.simplefilter("ignore")
    if "speed" in parts:
        speed()
    with Pool(2) as pool:
        for name, product in PRODUCTS.items() if "stopping" in parts else ():
            print(
                name,
                pd.DataFrame(pool.starmap(stopped_early, [(*product, seed) for seed in SEEDS]))
                .mean()
                .round(2)
                .to_dict(),
            )
        if "alarms" in parts:
            quiet = pool.starmap(alarms, [([0.85] * 30, seed) for seed in SEEDS])
            print(f"30 quiet nights: {np.mean(np.any(quiet, axis=1)):.1%} raise an alarm")
            for good in (6, 40):
                found = np.array(pool.starmap(alarms, [([0.85] * good + [0.75] * 2, seed) for seed in SEEDS]))
                print(f"85% to 75% after {good} nights: {found[:, good:].any(axis=1).mean():.0%} within two")
        for rate in (0.85, 0.65, 0.5) if "labels" in parts else ():
            found = pool.starmap(alarm_by_labels, [(rate, seed) for seed in SEEDS[:60]])
            print(f"85% to {rate:.0%}, unseen by the judge: {np.mean(found):.0%} raise an alarm")


if __name__ == "__main__":
    main(sys.argv[1:] or ["speed", "stopping", "alarms", "labels"])
