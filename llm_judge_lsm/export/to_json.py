"""A fit as plain values."""

import json
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.figures import rates
from llm_judge_lsm.analysis.figures.agreement import agreement_table
from llm_judge_lsm.analysis.figures.judges import confusion_table, judge_table
from llm_judge_lsm.analysis.figures.raw import Calls, calls, raw_interval
from llm_judge_lsm.analysis.figures.thresholds import threshold_table
from llm_judge_lsm.analysis.people import rater_table
from llm_judge_lsm.analysis.systems import changes_sides, leaderboard
from llm_judge_lsm.core.fit import Evidence, Fit, Unanswered


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    flat = table.reset_index(drop=not any(table.index.names))
    return json.loads(flat.to_json(orient="records", double_precision=15))


def diagnostics(fit: Fit) -> dict[str, Any]:
    health = fit.estimates.health
    return asdict(health) | {"ok": health.ok} if health else {}


def raw_values(found: Evidence, level: float) -> dict[str, Any]:
    raw = asdict(raw_interval(found.tally, level)) if found.tally.coding.has_mean else _no_rate()
    return {"raw": raw, "verdicts": asdict(calls(found))}


def criterion_values(name: str, fit: Fit | Unanswered) -> dict[str, Any]:
    if isinstance(fit, Fit):
        return {"criterion": name, **plain_values(fit)}
    counted = Calls(fit.verdicts, 0 if fit.missing == fit.verdicts else None, fit.missing)
    return {"criterion": name, "method": None, "raw": _no_rate(), "verdicts": asdict(counted), "warnings": [fit.reason]}


def plain_values(fit: Fit) -> dict[str, Any]:
    binary, effect = fit.scale == "binary", rates.effect(fit)
    tables: dict[str, Callable[[Fit], pd.DataFrame]] = {
        "shares": rates.share_table,
        "groups": rates.group_table,
        "coefficients": rates.coefficient_table,
    }
    tables |= {"judges": judge_table} if binary else {"judges": judge_table, "confusion": confusion_table}
    return {
        "method": fit.method,
        "level": fit.level,
        "scale": fit.scale_as_asked,
        "positive": fit.tally.coding.positive if binary else None,
        "items": len(fit.tally.items),
        "gold_labels": int((fit.tally.known >= 0).sum()),
        **raw_values(fit, fit.level),
        "prevalence": asdict(rates.prevalence(fit)) if fit.has_true_rate else None,
        "sample_prevalence": asdict(rates.sample_prevalence(fit)) if fit.has_true_rate else None,
        "mean_score": asdict(rates.mean_score(fit)) if fit.scale == "ordinal" and fit.corrected else None,
        "win_rate": asdict(rates.win_rate(fit)) if fit.tally.coding.of_pairs and not changes_sides(fit.tally) else None,
        "effect": effect and asdict(effect),
        **{name: json_rows(table(fit)) for name, table in tables.items()},
        "systems": json_rows(standings.table) if (standings := leaderboard(fit)) else [],
        "thresholds": [] if fit.estimates.by_level is None else json_rows(threshold_table(fit)),
        "raters": json_rows(rater_table(fit)) if len(fit.tally.people) else [],
        "agreement": json_rows(agreement_table(fit.tally)) if fit.tally.labelled else [],
        "diagnostics": {name: value if value == value else None for name, value in diagnostics(fit).items()},
        "notes": fit.notes,
        "warnings": fit.warnings,
        "findings": list(map(asdict, fit.findings)),
    }


def _no_rate() -> dict[str, None]:
    return dict.fromkeys(("value", "low", "high"))
