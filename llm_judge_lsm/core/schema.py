"""The verdict table: its standard columns, and how a judge is named."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .cells import digest
from .headings import SIDES

Columns = Mapping[str, str | Sequence[str]]
NUMERIC_SETTINGS = ("temperature", "top_p", "top_k")
SETTINGS = ("model", "prompt", *NUMERIC_SETTINGS, "reasoning_effort")
COSTS = ("cost", "tokens", "latency")
TEXTS = ("input", "output", "reference", "contexts", "rubric")  # what a person needs to label an item
SYSTEMS = ("system", *SIDES)
BY_RATER = "gold_by_rater"  # each person's label on an item, as a JSON object; "gold" has their majority's
UNNAMED = "unnamed"  # as a rater
STANDARD = (
    *("item", "verdict", "judge", *SETTINGS, "repeat", "case", "run", "criterion", *SYSTEMS),
    *("gold", "gold_source", BY_RATER, "rater", "difficulty", "k", "n", *TEXTS, "reason", "stop_after", *COSTS),
)
NAMES = ("item", "judge", "model", "prompt", "reasoning_effort", "case", "run", "criterion")
OVERALL = "overall"  # a reader's column for people's labels that name none of several criteria
CALL = "judge_call"  # a reader's column for what the judge was sent; docs/plugins.md has its fields
TURNED = "_turned"  # while pairs are read, it marks a row whose "a" and "b" are still those of the file
LONGEST_NAME = 48


def judge_name(settings: dict[str, Any]) -> str:
    """The same settings give the same name in every run."""
    parts = []
    for name, value in settings.items():
        if value is None or value != value or value is pd.NA:
            continue
        text = f"{value:.10g}" if isinstance(value, float) else " ".join(str(value).split())
        if name != "model" and (len(text) > LONGEST_NAME or text != str(value)) and not isinstance(value, float):
            text = f"{text[: LONGEST_NAME - 16]}... #{digest(str(value))}"
        parts.append(text if name in ("model", "prompt") else f"{'t' if name == 'temperature' else name}={text}")
    return " / ".join(parts) or "judge"


RANDOM, BY_VERDICT, REVIEW = "random", "by-verdict", "review"  # the values of gold_source
DISGUISE = 1009


def by_verdict_marks(share: np.ndarray, rng: np.random.Generator) -> list[str]:
    """Each holds its verdict's share of the items. As a remainder, that does not show a labeller the verdict."""
    numbers = DISGUISE * rng.integers(100, 990, len(share)) + (1000 * share).round().clip(1, 999).astype(int)
    return [f"{BY_VERDICT} {number}" for number in numbers]


def marked_share(mark: str) -> float:
    number = mark.removeprefix(BY_VERDICT).strip()
    return int(number) % DISGUISE / 1000 if number else np.nan
