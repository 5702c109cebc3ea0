"""Several criteria, a line for each."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from llm_judge_lsm.analysis.judges import judge_table
from llm_judge_lsm.analysis.raw import count_calls
from llm_judge_lsm.analysis.steps import Step
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Criteria, Fit, Unanswered, fits_in, why_unanswered
from llm_judge_lsm.core.words import (
    aligned,
    bullets,
    count,
    listing,
    paragraphs,
    percent,
    printable,
    quote,
    shorten,
    wrap,
)

from . import sentences
from .next_step import Spell, step_text
from .readings import doubts_text
from .summary import findings_text, how_read, system_rows


def criteria_text(
    criteria: Criteria, details: bool, step: Step, spell: Spell, more: str = "", cost_ratio: float | None = None
) -> str:
    """`more` is the caller's own text, which stands before the next step."""
    fits = fits_in(criteria)
    parts = [
        doubts_text(criteria_doubts(criteria)),
        aligned(criteria_rows(criteria)),
        wrap(criteria_key(criteria)),
        bullets("Warnings", criteria_findings(criteria, Severity.WARNING)),
        bullets("Notes", criteria_findings(criteria, Severity.NOTE)),
    ]
    if details:
        for name, fit in fits.items():
            parts += [wrap(f"== {name}"), findings_text(fit, details, cost_ratio)]
    else:
        parts += [_systems(fit) for fit in fits.values()]
        parts.append(how_read(fits.values()))
    return paragraphs(*parts, more, step_text(step, spell, fits.values()))


def criteria_rows(criteria: Criteria) -> list[list[str]]:
    """The table, under its header."""
    header = _header(fits_in(criteria).values())
    rows = [list(header.values())]
    for name, fit in criteria.items():
        cells = {"name": printable(name), **_cells(fit)}
        rows.append([cells.get(column, "-") for column in header])
    return rows


def criteria_key(criteria: Criteria) -> str:
    """What the columns of the table mean."""
    fits = list(fits_in(criteria).values())
    key = []
    if not all(fit.corrected for fit in fits):
        key.append("Uncorrected: what the verdicts say.")
        key.append("The judge's errors are unknown, so the truth may be far from it.")
    if _has_error_rates(fits):
        key.append("The two error rates are those of each criterion's best judge.")
    key.append(f"Missing: failed calls. Ranges are {100 * fits[0].level:g}% intervals.")
    return " ".join(key)


def criteria_findings(criteria: Criteria, severity: Severity) -> list[str]:
    texts = by_criterion({name: sentences.findings(fit, severity) for name, fit in fits_in(criteria).items()})
    return why_unanswered(criteria) + texts if severity == Severity.WARNING else texts


def criteria_doubts(criteria: Criteria) -> list[str]:
    return by_criterion({name: list(dict.fromkeys(fit.doubts)) for name, fit in fits_in(criteria).items()})


def by_criterion(texts_of: Mapping[str, list[str]]) -> list[str]:
    """Each sentence once, after the names of its criteria unless it holds for all of several."""
    criteria_of = defaultdict(list)
    for criterion, texts in texts_of.items():
        for text in texts:
            criteria_of[text].append(criterion)
    lines = []
    for text, criteria in criteria_of.items():
        holds_for_all = len(texts_of) > 1 and len(criteria) == len(texts_of)
        lines.append(text if holds_for_all else f"{listing(criteria, 3)}: {text}")
    return lines


def _header(fits: Collection[Fit]) -> dict[str, str]:
    """The title of each column, by its key in `_cells`. Error rates, once there are any, replace the count."""
    header = {"name": "criterion", "rate": "figure", "basis": "basis"}
    rate_name, *other_names = {sentences.rate_name(fit) for fit in fits}
    if not other_names:
        header["rate"] = shorten(rate_name[0].lower() + rate_name[1:], 24)
    all_say_pass = all(fit.kind.says_pass for fit in fits)
    if _has_error_rates(fits):
        header["fpr"] = "false pass" if all_say_pass else "false pos."
        header["fnr"] = "false fail" if all_say_pass else "false neg."
    elif any(fit.kind.binary for fit in fits):
        header["count"] = "passed" if all_say_pass else "positive"
        header["true"] = "truth may be"
    header["missing"] = "missing"
    return header


def _cells(fit: Fit | Unanswered) -> dict[str, str]:
    if isinstance(fit, Unanswered):
        return {"rate": "none: see the warning", "missing": f"{fit.missing:,}"}
    cells = {"rate": sentences.rate(fit), "basis": _short_basis(fit), "missing": f"{count_calls(fit).missing:,}"}
    if fit.kind.binary:
        best = judge_table(fit).sort_values("error", kind="stable").iloc[0]
        cells["count"] = sentences.raw_count(fit) or "-"
        cells["true"] = sentences.true_range(fit) if fit.has_true_rate else "-"
        cells["fpr"] = percent(best["fpr"])
        cells["fnr"] = percent(best["fnr"])
    return cells


def _short_basis(fit: Fit) -> str:
    if not fit.corrected or fit.method == "calibrated":
        return fit.method
    return count(fit.tally.labelled, "label") if fit.tally.labelled else "votes alone"


def _has_error_rates(fits: Collection[Fit]) -> bool:
    return any(fit.corrected and fit.kind.binary for fit in fits)


def _systems(fit: Fit) -> str:
    rows = system_rows(fit)
    if not rows:
        return ""
    title = wrap(f"By system, on {quote(fit.reading.criterion)}")
    return f"{title}\n{aligned(rows)}"
