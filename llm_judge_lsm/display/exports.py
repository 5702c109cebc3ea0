"""A fit for other programs: as plain values for JSON, and as draws for ArviZ."""

import json
import math
import warnings
from collections.abc import Iterable
from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.agreement import agreement_table
from llm_judge_lsm.analysis.cases import ABSENT, BROKE, FIXED
from llm_judge_lsm.analysis.change import Basis, Difference
from llm_judge_lsm.analysis.claims import Objection
from llm_judge_lsm.analysis.grounds import grounds_of
from llm_judge_lsm.analysis.history import Timeline
from llm_judge_lsm.analysis.judges import confusion_table, judge_table
from llm_judge_lsm.analysis.measures import threshold_table
from llm_judge_lsm.analysis.raters import rater_table
from llm_judge_lsm.analysis.raw import Calls, count_calls, raw_interval
from llm_judge_lsm.analysis.systems import changes_sides, leaderboard
from llm_judge_lsm.analysis.whole_cases import whole_cases
from llm_judge_lsm.core.doubts import combined
from llm_judge_lsm.core.estimates import LEAST_ESS
from llm_judge_lsm.core.fit import Evidence, Fit, Unanswered
from llm_judge_lsm.models.engines.programs import CHAINS


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    flat = table.reset_index(drop=not any(table.index.names))
    return json.loads(flat.to_json(orient="records", double_precision=15))


def diagnostics(fit: Fit) -> dict[str, Any]:
    """What ran and its health, with NaN for figures of chains where none ran. Empty if no model was sampled."""
    steps, health = fit.estimates.computations, fit.estimates.health
    if not steps:
        return {}
    if health:
        figures = asdict(health) | {"ok": health.ok}
    else:
        effective = steps[-1].effective_draws or 0
        figures = {"r_hat": math.nan, "ess_bulk": effective, "ess_tail": math.nan, "divergences": math.nan}
        figures |= {"retried": False, "ok": effective >= LEAST_ESS}
    return figures | {"steps": list(map(asdict, steps))}


def raw_values(evidence: Evidence, level: float) -> dict[str, Any]:
    raw = asdict(raw_interval(evidence.tally, level)) if evidence.tally.kind.has_mean else _no_rate()
    return {"raw": raw, "verdicts": asdict(count_calls(evidence))}


def difference_values(difference: Difference) -> dict[str, Any]:
    has_one_figure = difference.matched.kind.has_mean
    change, raw = (
        {name: asdict(ends) for name, ends in each.items()} for each in (difference.intervals, difference.raw)
    )
    outcomes = difference.cases["outcome"]
    return {
        "before": difference.names[0],
        "after": difference.names[1],
        "status": str(difference.status),
        "corrected": difference.basis is not Basis.RAW,
        "change": next(iter(change.values())) if has_one_figure else change,
        "raw": next(iter(raw.values())) if has_one_figure else raw,
        "p_gain": difference.chance_of_a_gain if has_one_figure else None,
        "labels_wanted": difference.labels_wanted,
        "level": difference.options.level,
        "cases": {name: int(times) for name, times in outcomes.value_counts().items()},
        **{name: list(map(str, outcomes.index[outcomes == name])) for name in (BROKE, FIXED, ABSENT)},
        "grounds": list(map(asdict, difference.grounds)),
    }


def timeline_values(timeline: Timeline) -> dict[str, Any]:
    table = timeline.table
    events = [
        {
            "what": str(event.what),
            "alarm": timeline.is_an_alarm(event),
            "run": timeline.names[event.run],
            "since": timeline.names[event.since],
            "size": event.size and asdict(event.size),
            "corrected": event.corrected,
            "broke": _broken_cases(timeline.steps[event]) if event in timeline.steps else None,
        }
        for event in timeline.events
    ]
    runs = json_rows(table.assign(time=table["time"].dt.strftime("%Y-%m-%dT%H:%M:%S")))
    return {"runs": runs, "events": events, "level": timeline.level}


def _broken_cases(difference: Difference) -> list[str]:
    return list(map(str, difference.cases.index[difference.cases["outcome"] == BROKE]))


def doubt_values(fits: Iterable[Fit]) -> list[dict[str, Any]]:
    """Those of a saved result have only their text."""
    doubts = dict.fromkeys(doubt for fit in fits for doubt in fit.doubts)
    return [
        {"text": str(doubt), "taken": doubt.taken and asdict(doubt.taken), "rivals": list(map(asdict, doubt.rivals))}
        for doubt in doubts
    ]


def objection_values(objection: Objection) -> dict[str, Any]:
    return {"options": combined(objection.ways, {}), "status": objection.status, "text": objection.text}


def criterion_values(name: str, fit: Fit | Unanswered) -> dict[str, Any]:
    if isinstance(fit, Fit):
        return {"criterion": name, **plain_values(fit)}
    counted = Calls(fit.verdicts, 0 if fit.missing == fit.verdicts else None, fit.missing)
    return {"criterion": name, "method": None, "raw": _no_rate(), "verdicts": asdict(counted), "warnings": [fit.reason]}


def plain_values(fit: Fit) -> dict[str, Any]:
    binary, effect, standings = fit.kind.binary, rates.effect(fit), leaderboard(fit)
    tables = {
        "shares": rates.share_table(fit),
        "groups": rates.group_table(fit),
        "coefficients": rates.coefficient_table(fit),
        "judges": judge_table(fit),
    }
    if not binary:
        tables["confusion"] = confusion_table(fit)
    return {
        "unsure_reading": doubt_values([fit]),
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
        "cases": asdict(cases) if (cases := whole_cases(fit)) else None,
        "effect": asdict(effect) if effect else None,
        **{name: json_rows(table) for name, table in tables.items()},
        "systems": json_rows(standings.table) if standings else [],
        "thresholds": [] if fit.estimates.by_level is None else json_rows(threshold_table(fit)),
        "raters": json_rows(rater_table(fit)) if len(fit.tally.people) else [],
        "agreement": json_rows(agreement_table(fit.tally)) if fit.tally.labelled else [],
        "diagnostics": {name: None if _is_nan(value) else value for name, value in diagnostics(fit).items()},
        "grounds": list(map(asdict, grounds_of(fit))),
        "notes": fit.notes,
        "warnings": fit.warnings,
        "findings": list(map(asdict, fit.findings)),
    }


def _no_rate() -> dict[str, None]:
    return dict.fromkeys(("value", "low", "high"))


def _is_nan(value: object) -> bool:
    return isinstance(value, float) and math.isnan(value)


def inference_data(fit: Fit) -> Any:
    fit.require_corrected("posterior")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # 0.23 announces version 1 on import
        import arviz

    estimates = fit.estimates
    length = len(estimates.shares) // CHAINS
    figures = {name: draws.reshape(CHAINS, length, *draws.shape[1:]) for name, draws in _reported(fit).items()}
    groups = {"posterior": figures}
    if estimates.chains and estimates.divergent is not None:
        kept = np.arange(length) * estimates.divergent.shape[1] // length  # `robust` reports fewer than Stan drew
        figures |= {name: draws[:, kept] for name, draws in estimates.chains.items() if name not in figures}
        groups["sample_stats"] = {"diverging": np.logical_or.reduceat(estimates.divergent, kept, axis=1)}
    labels = {"coords": {"judge": list(fit.tally.judges.index)}, "dims": {"fpr": ["judge"], "fnr": ["judge"]}}
    from_dict: Any = arviz.from_dict
    return from_dict(**groups, **labels) if arviz.__version__.startswith("0.") else from_dict(groups, **labels)


def _reported(fit: Fit) -> dict[str, np.ndarray]:
    estimates = fit.estimates
    if fit.kind.binary:
        confusion = estimates.confusion
        figures = {"prevalence": estimates.shares[:, 1], "fpr": confusion[..., 0, 1], "fnr": confusion[..., 1, 0]}
    else:
        figures = {"shares": estimates.shares, "confusion": estimates.confusion}
    return figures if estimates.effect is None else figures | {"effect": estimates.effect}
