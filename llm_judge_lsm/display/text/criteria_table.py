"""Several criteria, a line for each."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from llm_judge_lsm.analysis.judges import judge_table
from llm_judge_lsm.analysis.rates import count_calls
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
from .summary import findings_text, how_read, sentences_of, system_rows


def criteria_text(
    criteria: Criteria, details: bool, step: Step, spell: Spell, more: str = "", cost_ratio: float | None = None
) -> str:
    fits = fits_in(criteria)
    each = (
        [f"{wrap(f'== {name}')}\n\n{findings_text(fit, details, cost_ratio)}" for name, fit in fits.items()]
        if details
        else []
    )
    return paragraphs(
        aligned(criteria_rows(criteria)),
        wrap(criteria_key(criteria)),
        bullets("Warnings", said_of(criteria, Severity.WARNING)),
        bullets("Notes", said_of(criteria, Severity.NOTE)),
        *(each or [*map(_systems, fits.values()), how_read(fits.values())]),
        more,
        step_text(step, spell, fits.values()),
    )


def _systems(fit: Fit) -> str:
    rows = system_rows(fit)
    return f"{wrap(f'By system, on {quote(fit.reading.criterion)}')}\n{aligned(rows)}" if rows else ""


def criteria_rows(criteria: Criteria) -> list[list[str]]:
    """The table, under its header. Error rates, once there are any, take the place of the count."""
    fits = fits_in(criteria).values()
    name, *others = {sentences.rate_name(fit) for fit in fits}
    passing = all(fit.kind.says_pass for fit in fits)
    header = {
        "name": "criterion",
        "rate": "figure" if others else shorten(name[0].lower() + name[1:], 24),
        "basis": "basis",
    }
    if _has_error_rates(fits):
        header |= {"fpr": "false pass", "fnr": "false fail"} if passing else {"fpr": "false pos.", "fnr": "false neg."}
    elif any(fit.kind.binary for fit in fits):
        header["count"] = "passed" if passing else "positive"
        header["true"] = "truth may be"
    header["missing"] = "missing"
    rows = [{"name": printable(name), **_cells(fit)} for name, fit in criteria.items()]
    return [[row.get(column, "-") for column in header] for row in [header, *rows]]


def criteria_key(criteria: Criteria) -> str:
    fits = list(fits_in(criteria).values())
    uncorrected = (
        "Uncorrected: what the verdicts say. The judge's errors are unknown, so the truth may be far from it. "
    )
    return (
        uncorrected * any(not fit.corrected for fit in fits)
        + "The two error rates are those of each criterion's best judge. " * _has_error_rates(fits)
        + f"Missing: failed calls. Ranges are {100 * fits[0].level:g}% intervals."
    )


def said_of(criteria: Criteria, severity: Severity) -> list[str]:
    found = by_criterion({name: sentences_of(fit, severity) for name, fit in fits_in(criteria).items()})
    return why_unanswered(criteria) + found if severity == Severity.WARNING else found


def by_criterion(sentences_of: Mapping[str, list[str]]) -> list[str]:
    """Each sentence once, under the names of its criteria unless it holds for all."""
    names = defaultdict(list)
    for name, texts in sentences_of.items():
        for text in texts:
            names[text].append(name)
    return [text if len(own) == len(sentences_of) > 1 else f"{listing(own, 3)}: {text}" for text, own in names.items()]


def _has_error_rates(fits: Iterable[Fit]) -> bool:
    return any(fit.corrected and fit.kind.binary for fit in fits)


def _cells(fit: Fit | Unanswered) -> dict[str, str]:
    if isinstance(fit, Unanswered):
        return {"rate": "none: see the warning", "missing": f"{fit.missing:,}"}
    counted, best = count_calls(fit), judge_table(fit).sort_values("error", kind="stable").iloc[0]
    basis = count(fit.tally.labelled, "label") if fit.tally.labelled else "votes alone"
    cells = {
        "rate": sentences.rate(fit),
        "basis": basis if fit.corrected and fit.method != "calibrated" else fit.method,
        "missing": f"{counted.missing:,}",
    }
    if counted.positive is None:
        return cells
    cells |= {"count": sentences.votes(fit) or "-", "true": sentences.true_range(fit) if fit.has_true_rate else "-"}
    return cells | {rate: percent(best[rate]) for rate in ("fpr", "fnr")}
