"""Replay real verdicts through the adaptive rule: the calls that it saves, and how far the error rates move."""

import numpy as np
import pandas as pd
from real import SETS, scoreboard

import llm_judge_lsm as lsm
from llm_judge_lsm.collecting.runner import Slots, first_few


def asked_for(verdicts: pd.Series, repeats: int) -> np.ndarray:
    """Which of one judge's verdicts on one item an adaptive run would have asked for."""
    recorded = [None if np.isnan(verdict) else str(verdict) for verdict in verdicts]
    slots = Slots(len(verdicts), first_few(repeats))
    while lacking := slots.lacking():
        slots.settled |= {repeat: recorded[repeat] for repeat in lacking}
    return np.isin(np.arange(len(recorded)), list(slots.settled))


def main() -> None:
    for name in ("topicalchat_grounded", "cars_moves_temperature"):
        rows = scoreboard.load(SETS[name]).sort_values("repeat")
        repeats = rows["repeat"].nunique()
        kept = rows[rows.groupby(["item", "judge"])["verdict"].transform(asked_for, repeats).astype(bool)]
        print(f"{name}: {1 - len(kept) / len(rows):.0%} of the calls saved. The error rates move by")
        for labels in (0, 100, None):
            shown = np.random.default_rng(0).permutation(rows["item"].unique())[:labels]
            tables = {"all": rows, "corrected": kept.assign(stop_after=first_few(repeats)), "uncorrected": kept}
            rates = {
                kind: lsm.fit(table.assign(gold=table["gold"].where(table["item"].isin(shown)))).judges[["fpr", "fnr"]]
                for kind, table in tables.items()
            }
            moves = {kind: (rates[kind] - rates["all"]).abs().to_numpy() for kind in ("corrected", "uncorrected")}
            summary = "; ".join(
                f"{kind} {move.mean():.4f} on average, {move.max():.4f} at worst" for kind, move in moves.items()
            )
            print(f"  with {len(shown)} labels: {summary}")


if __name__ == "__main__":
    main()
