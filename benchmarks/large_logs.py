"""`judge-lsm fit` on large simulated logs with text: its time and peak memory, as ratios to those of pandas.read_csv.

Each is a new process. JSON Lines and Parquet are held against read_csv of the same rows.
"""

import argparse
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

ANSWER_LENGTH = 400
LABELS = 30
WORDS = ["the", "answer", "follows", "from", "what", "was", "asked", "and", "a", "second", "source", "agrees"]
AWKWARD_WORDS = ["café", "naïve", "東京", "\U0001f44d", "so,", '"quoted"', "line\nbreak"]
GUESSED_NAMES = {"item": "id", "input": "question", "output": "answer", "reason": "judge_reason", "verdict": "passed"}


@dataclass(frozen=True)
class Log:
    suffix: str = ".csv"
    guessed_names: bool = False
    ids: bool = True
    five: str | None = None  # the column that tells an item's five rows apart
    awkward: bool = False  # other scripts, commas, quotes and line breaks in the text; CRLF and a byte-order mark
    gold: bool = False
    scores: bool = False
    flags: tuple[str, ...] = ()


LOGS = {
    "standard names": Log(),
    "guessed names": Log(guessed_names=True),
    "no ids": Log(guessed_names=True, ids=False),
    "5 repeats": Log(five="repeat"),
    "5 judges, guessed names, gold": Log(five="judge", guessed_names=True, gold=True),
    "gold": Log(gold=True),
    "awkward text": Log(awkward=True),
    "awkward text, no ids, gold": Log(awkward=True, guessed_names=True, ids=False, gold=True),
    "scores, --threshold": Log(scores=True, flags=("--threshold", "0.5")),
    "scores, --scale score, gold": Log(scores=True, gold=True, flags=("--scale", "score")),
    "JSON Lines": Log(suffix=".jsonl"),
    "Parquet": Log(suffix=".parquet"),
}


class Cost(NamedTuple):
    seconds: float
    cpu_seconds: float
    megabytes: float


def texts(number: int, length: int, words: list[str], rng: np.random.Generator) -> np.ndarray:
    """Texts of that length, which all differ."""
    prose = " ".join(rng.choice(words, 200_000))
    starts = rng.integers(0, len(prose) - length, number)
    return np.array([f"{prose[start : start + length - 8]}{row:8}" for row, start in enumerate(starts)], object)


def simulated(log: Log, rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    per_item = 5 if log.five else 1
    item = np.arange(rows) // per_item
    items = item[-1] + 1
    words = WORDS + AWKWARD_WORDS if log.awkward else WORDS
    truth = (rng.random(items) < 0.7)[item]
    score = 1 / (1 + np.exp(-np.where(truth, 1.5, -1.5) - rng.normal(size=rows)))
    table = pd.DataFrame(
        {
            "item": [f"q{number}" for number in item],
            "input": texts(items, 70, words, rng)[item],
            "output": texts(items, ANSWER_LENGTH, words, rng)[item],
            "verdict": score if log.scores else np.where(score > 0.5, "pass", "fail"),
        }
    )
    if log.five == "repeat":
        table["repeat"] = np.arange(rows) % per_item
    if log.five == "judge":
        table["judge"] = [f"judge-{row % per_item}" for row in range(rows)]
    if not log.ids:
        table = table.drop(columns="item")
    if log.guessed_names:
        table = table.assign(reason=texts(rows, 90, words, rng)).rename(columns=GUESSED_NAMES)
    return table


def fit_command(log: Log, folder: Path) -> list[str]:
    return [sys.executable, "-m", "llm_judge_lsm", "fit", str(folder / f"log{log.suffix}"), *log.flags]


def write(log: Log, rows: int, folder: Path) -> None:
    table = simulated(log, rows)
    if log.awkward:
        table.to_csv(folder / "log.csv", index=False, lineterminator="\r\n", encoding="utf-8-sig")
    else:
        table.to_csv(folder / "log.csv", index=False)
    if log.suffix == ".jsonl":
        table.to_json(folder / "log.jsonl", orient="records", lines=True)
    if log.suffix == ".parquet":
        table.to_parquet(folder / "log.parquet", index=False)
    if log.gold:
        sheet_path = folder / "gold.csv"
        subprocess.run([*fit_command(log, folder), "--sample", sheet_path], check=True, capture_output=True)
        sheet = pd.read_csv(sheet_path, dtype=str, keep_default_na=False).head(LABELS)
        labels = np.random.default_rng(0).choice(["pass", "fail"], len(sheet), p=[0.7, 0.3])
        sheet.assign(gold=labels).to_csv(sheet_path, index=False)


def cost_of(command: list[str]) -> Cost:
    started = time.perf_counter()
    with tempfile.TemporaryFile("w+") as output:
        process = subprocess.Popen(command, stdout=output, stderr=output)
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
        if process.returncode:
            output.seek(0)
            sys.exit(output.read())
    per_megabyte = 2**20 if sys.platform == "darwin" else 2**10
    return Cost(time.perf_counter() - started, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / per_megabyte)


def measure(log: Log, rows: int, times: int) -> tuple[Cost, Cost]:
    """The cost of the fit and that of read_csv, each from its quickest run."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        # A child's peak memory starts at its parent's, so this process must never hold the table.
        writer = multiprocessing.Process(target=write, args=(log, rows, folder))
        writer.start()
        writer.join()
        fit = fit_command(log, folder)
        if log.gold:
            fit += ["--gold", str(folder / "gold.csv")]
        read_csv = [sys.executable, "-c", "import sys, pandas; pandas.read_csv(sys.argv[1])", str(folder / "log.csv")]
        return min(cost_of(fit) for _ in range(times)), min(cost_of(read_csv) for _ in range(times))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("rows", nargs="?", type=int, default=500_000)
    parser.add_argument("--only", default="", help="only the logs whose name holds this")
    parser.add_argument("--times", type=int, default=2, help="runs of each command, of which the quickest counts")
    args = parser.parse_args()
    for name, log in LOGS.items():
        if args.only in name:
            ours, theirs = measure(log, args.rows, args.times)
            ratios = [
                f"{mine:{form}} / {yardstick:{form}} {unit} = {mine / yardstick:4.1f}"
                for mine, yardstick, form, unit in zip(
                    ours, theirs, ("5.1f", "5.1f", "5.0f"), ("s", "CPU s", "MB"), strict=True
                )
            ]
            print(f"{name:30}", *ratios, sep="   ", flush=True)


if __name__ == "__main__":
    main()
