"""Time and peak memory, each beside its yardstick in the same run. Needs `pip install ".[benchmarks]"`."""

import argparse
import importlib
import json
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import llm_judge_lsm as lsm


def seconds(work: Callable[[], object], times: int = 3) -> float:
    """The best of a few, after one that pays for imports."""
    spans = []
    for _ in range(times + 1):
        started = time.perf_counter()
        work()
        spans.append(time.perf_counter() - started)
    return min(spans[1:])


def crowd_kit(table: pd.DataFrame) -> float:
    from crowdkit.aggregation import DawidSkene

    theirs = table.dropna(subset="verdict").rename(columns={"item": "task", "judge": "worker", "verdict": "label"})
    theirs = theirs[["task", "worker", "label"]].astype({"label": int})
    return seconds(lambda: DawidSkene(n_iter=100).fit_predict_proba(theirs))


def ours(table: pd.DataFrame, times: int = 3) -> float:
    def fit() -> object:
        result = lsm.fit(table)
        return result.judges, result.labels, result.shares

    return seconds(fit, times)


def simulated(items: int) -> pd.DataFrame:
    return lsm.simulate(items=items, judges=5, labelled=100).drop(columns="truth")


def million() -> dict[str, float]:
    return {"ours": ours(table := simulated(40_000)), "yardstick": crowd_kit(table)}


def ten_million() -> dict[str, float]:
    return {"yardstick": ours(simulated(40_000)), "ours": ours(simulated(400_000), 1)}


def scoreboard_tasks() -> dict[str, float]:
    from real import SETS, scoreboard

    sets = [scoreboard.load(path) for path in SETS.values()]
    tasks = [task.verdicts for rows in sets for panel in (1, 5) for _, task in scoreboard.draw_tasks(rows, panel, 0)]
    return {"ours": np.mean([ours(task, 1) for task in tasks]), "yardstick": np.mean([*map(crowd_kit, tasks)])}


def khan_saq(labels: int) -> pd.DataFrame:
    from real import SETS, scoreboard

    rows = scoreboard.load(SETS["khan_saq"])
    shown = np.random.default_rng(0).permutation(rows["item"].unique())[:labels]
    return rows.assign(gold=rows["gold"].where(rows["item"].isin(shown)))


def many_judges() -> dict[str, float]:
    return {"ours": ours(table := khan_saq(100)), "yardstick": crowd_kit(table)}


def worst_label_count() -> dict[str, float]:
    spans = {labels: ours(khan_saq(labels)) for labels in (0, 1, 3, 10, 30, 60, 100, 200, 400, 600, 800)}
    return {"ours": max(spans.values()), "yardstick": spans[100], "at labels": max(spans, key=spans.__getitem__)}


def all_labelled() -> dict[str, float]:
    table = lsm.simulate(items=40_000, judges=5, labelled=40_000).drop(columns="truth")
    return {"ours": ours(table), "yardstick": ours(simulated(40_000))}


def growth(job: str) -> dict[str, float]:
    """From 20,000 items to ten times as many, with the same labels."""
    sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))
    made = importlib.import_module("simulated")
    ten = {f"system {number}": number / 20 + 0.4 for number in range(10)}
    tables = {
        "systems": lambda items: made.several_systems(ten, items // 10),
        "pairs": lambda items: made.preferences(ten, items),
        "scores": lambda items: made.probabilities(items)[0],
        "people": lambda items: lsm.read((both := made.with_people(items))[0], gold=both[1]),
    }
    return {"ours": ours(tables[job](200_000), 1), "yardstick": ours(tables[job](20_000), 1)}


def python(*args: str) -> float:
    return seconds(lambda: subprocess.run([sys.executable, *args], check=True, capture_output=True), 7)


def importing() -> dict[str, float]:
    return {"ours": python("-c", "from llm_judge_lsm import fit"), "yardstick": python("-c", "import pandas")}


def study_2() -> dict[str, float]:
    import stanli

    table = lsm.simulate(2)
    items = table.groupby("item", sort=False).first().assign(k=table.groupby("item")["verdict"].sum())
    data = {"N": len(items), "X": np.c_[np.ones(len(items)), items[["x1", "x2", "treatment"]]]}
    data |= {"k": items["k"].to_numpy(), "n": np.full(len(items), 10.0), "h": items["difficulty"].to_numpy()}
    plain = stanli.Model(stan_file=str(Path(__file__).with_name("plain_nuts.stan")), data=data)
    fitted: list[lsm.Result] = []
    options = {"covariates": ["x1", "x2"], "treatment": "treatment"}
    span = seconds(lambda: fitted.append(lsm.fit(table, "heterogeneous", **options)), 1)
    return {
        "ours": span,
        "yardstick": seconds(lambda: plain.sample(refresh=0), 1),
        "bulk ESS": fitted[0].diagnostics["ess_bulk"],
    }


def base_from_csv() -> dict[str, float]:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "verdicts.csv")
        lsm.simulate(1, items=14_108, repeats=10)[["item", "repeat", "verdict"]].to_csv(path, index=False)
        return {"ours": seconds(lambda: lsm.fit(path, "base")), "yardstick": 2 * seconds(lambda: pd.read_csv(path)) + 1}


def worked_out() -> dict[str, float]:
    names = {"item": "question_id", "judge": "grader", "verdict": "llm_label", "gold": "human_label"}
    with tempfile.TemporaryDirectory() as folder:
        ours, theirs, table = Path(folder, "ours.csv"), Path(folder, "theirs.csv"), simulated(40_000)
        table.to_csv(ours, index=False)
        table.rename(columns=names).to_csv(theirs, index=False)
        return {"ours": seconds(lambda: lsm.read(theirs)), "yardstick": seconds(lambda: lsm.read(ours))}


CASES = {
    "1,000,000 verdicts, against crowd-kit": million,
    "10,000,000 verdicts, against our 1,000,000": ten_million,
    "reading 1,000,000 rows, against standard names": worked_out,
    "a scoreboard task, against crowd-kit": scoreboard_tasks,
    "khan_saq with 100 labels, against crowd-kit": many_judges,
    "its slowest label count, against 100 labels": worst_label_count,
    "1,000,000 verdicts all labelled, against 100 labels": all_labelled,
    **{
        f"growth: {job}, 200,000 items against 20,000": partial(growth, job)
        for job in ("systems", "pairs", "scores", "people")
    },
    "importing fit, against pandas": importing,
    "study 2, against plain NUTS": study_2,
    "base on 14,108 x 10, against two reads and 1 s": base_from_csv,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", default="", help="only the cases whose name holds this")
    parser.add_argument("--case", help=argparse.SUPPRESS)
    args = parser.parse_args()
    warnings.simplefilter("ignore")
    if args.case:  # each in a process of its own, for its own peak of memory
        print(json.dumps(CASES[args.case]() | {"peak MB": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024}))
        return
    for name in (name for name in CASES if args.only in name):
        done = subprocess.run([sys.executable, __file__, "--case", name], stdout=subprocess.PIPE, check=False)
        if not done.returncode:
            found = json.loads(done.stdout)
            mine, theirs = found.pop("ours"), found.pop("yardstick")
            rest = ", ".join(f"{key} {value:,.0f}" for key, value in found.items())
            print(f"{name:50} {mine:6.2f} s / {theirs:6.2f} s = {mine / theirs:5.2f}   {rest}", flush=True)


if __name__ == "__main__":
    main()
