"""A fit for other programs: as plain values for JSON, and as draws for ArviZ."""

import json
import warnings
from collections.abc import Callable
from dataclasses import asdict
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.agreement import agreement_table
from llm_judge_lsm.analysis.judges import confusion_table, judge_table
from llm_judge_lsm.analysis.measures import threshold_table
from llm_judge_lsm.analysis.raters import rater_table
from llm_judge_lsm.analysis.rates import Calls, count_calls, raw_interval
from llm_judge_lsm.analysis.systems import changes_sides, leaderboard
from llm_judge_lsm.core.fit import Evidence, Fit, Unanswered
from llm_judge_lsm.models.engines.programs import CHAINS


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    flat = table.reset_index(drop=not any(table.index.names))
    return json.loads(flat.to_json(orient="records", double_precision=15))


def diagnostics(fit: Fit) -> dict[str, Any]:
    health = fit.estimates.health
    return asdict(health) | {"ok": health.ok} if health else {}


def raw_values(found: Evidence, level: float) -> dict[str, Any]:
    raw = asdict(raw_interval(found.tally, level)) if found.tally.kind.has_mean else _no_rate()
    return {"raw": raw, "verdicts": asdict(count_calls(found))}


def criterion_values(name: str, fit: Fit | Unanswered) -> dict[str, Any]:
    if isinstance(fit, Fit):
        return {"criterion": name, **plain_values(fit)}
    counted = Calls(fit.verdicts, 0 if fit.missing == fit.verdicts else None, fit.missing)
    return {"criterion": name, "method": None, "raw": _no_rate(), "verdicts": asdict(counted), "warnings": [fit.reason]}


def plain_values(fit: Fit) -> dict[str, Any]:
    binary, effect = fit.kind.binary, rates.effect(fit)
    tables: dict[str, Callable[[Fit], pd.DataFrame]] = {
        "shares": rates.share_table,
        "groups": rates.group_table,
        "coefficients": rates.coefficient_table,
    }
    tables |= {"judges": judge_table} if binary else {"judges": judge_table, "confusion": confusion_table}
    return {
        "method": fit.method,
        "level": fit.level,
        "scale": fit.kind.scale_as_asked,
        "positive": fit.kind.positive if binary else None,
        "items": len(fit.tally.items),
        "gold_labels": int((fit.tally.known >= 0).sum()),
        **raw_values(fit, fit.level),
        "prevalence": asdict(rates.prevalence(fit)) if fit.has_true_rate else None,
        "sample_prevalence": asdict(rates.sample_prevalence(fit)) if fit.has_true_rate else None,
        "mean_score": asdict(rates.mean_score(fit)) if fit.kind.rated and fit.corrected else None,
        "win_rate": asdict(rates.win_rate(fit)) if fit.kind.paired and not changes_sides(fit.tally) else None,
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


def inference_data(fit: Fit) -> Any:
    fit.require_corrected("posterior")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        import arviz

    tally, estimates = fit.tally, fit.estimates
    reported = {"shares": estimates.shares, "confusion": estimates.confusion, "effect": estimates.effect}
    if tally.kind.binary:
        reported = {"prevalence": estimates.shares[:, 1], "effect": estimates.effect}
        reported |= {"fpr": estimates.confusion[..., 0, 1], "fnr": estimates.confusion[..., 1, 0]}
    posterior = {
        name: draws.reshape(CHAINS, -1, *draws.shape[1:]) for name, draws in reported.items() if draws is not None
    }
    groups = {"posterior": posterior | estimates.chains}
    if estimates.divergent is not None:
        groups["sample_stats"] = {"diverging": estimates.divergent}
    labels = {"coords": {"judge": list(tally.judges.index)}, "dims": {"fpr": ["judge"], "fnr": ["judge"]}}
    module: Any = arviz
    return (
        module.from_dict(**groups, **labels)
        if arviz.__version__.startswith("0.")
        else module.from_dict(groups, **labels)
    )
