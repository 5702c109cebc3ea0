"""A simulated product for the demo: two versions, and a few nights with a fall. No model made any of it."""

import numpy as np
import pandas as pd

CASES = 400
FPR, FNR = 0.2, 0.1
NIGHTS, BAD_NIGHT = 9, 7


def versions() -> tuple[pd.DataFrame, pd.DataFrame]:
    """Sums, answered rightly 65% of the time; then 40% of them are answered anew, 95% rightly. "truth" is known."""
    rng = np.random.default_rng(0)
    first = _run(rng, 0.65, "The sum is {}.")
    second = _run(rng, 0.95, "That makes {}.")
    return first, second.where(pd.Series(rng.random(CASES) < 0.4), first, axis="index")


def nights() -> dict[str, pd.DataFrame]:
    """By name. The true rate is 85%, and 70% from the bad night on."""
    rng = np.random.default_rng(1)
    wordings = ["The sum is {}.", "That makes {}.", "It comes to {}."]
    return {
        f"night-{night}": _run(rng, 0.85 if night < BAD_NIGHT else 0.7, wordings[night % len(wordings)])
        for night in range(1, NIGHTS + 1)
    }


def _run(rng: np.random.Generator, rate: float, wording: str) -> pd.DataFrame:
    first, second = 11 + np.arange(CASES) % 20, 21 + 3 * (np.arange(CASES) // 20)
    is_right = rng.random(CASES) < rate
    answers = first + second + ~is_right * rng.choice([-10, -1, 1, 10], CASES)
    passes = rng.random(CASES) < np.where(is_right, 1 - FNR, FPR)
    return pd.DataFrame(
        {
            "item": [f"sum-{number}" for number in range(1, CASES + 1)],
            "input": [f"What is {a} + {b}?" for a, b in zip(first, second, strict=True)],
            "output": [wording.format(answer) for answer in answers],
            "verdict": np.where(passes, "pass", "fail"),
            "truth": np.where(is_right, "pass", "fail"),
        }
    )
