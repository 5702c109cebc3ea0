"""A result as plain values."""

import json
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

import pandas as pd

if TYPE_CHECKING:
    from .result import Result


def rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    flat = table.reset_index(drop=not any(table.index.names))
    return json.loads(flat.to_json(orient="records", double_precision=15))


def convert(result: "Result") -> dict[str, Any]:
    binary = result.scale == "binary"
    return {
        **{name: getattr(result, name) for name in ("method", "level", "scale", "positive")},
        "items": len(result._tally.items),
        "gold_labels": int((result._tally.known >= 0).sum()),
        "prevalence": asdict(result.prevalence) if binary else None,
        "sample_prevalence": asdict(result.sample_prevalence) if binary else None,
        "mean_score": asdict(result.mean_score) if result.scale == "ordinal" else None,
        "effect": result.effect and asdict(result.effect),
        **{name: rows(getattr(result, name)) for name in ("shares", "groups", "coefficients", "judges")},
        **({} if binary else {"confusion": rows(result.confusion)}),
        "diagnostics": {name: value if value == value else None for name, value in result.diagnostics.items()},
        "notes": result.notes,
        "warnings": result.warnings,
    }
