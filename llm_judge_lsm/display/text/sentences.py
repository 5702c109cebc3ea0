"""What text, pages and widgets all say of a fit's outcome, and of what it rests on."""

import math
from collections.abc import Iterable

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.grounds import Ground
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.raw import count_calls, raw_rate
from llm_judge_lsm.analysis.systems import has_rivals, on_side
from llm_judge_lsm.analysis.whole_cases import whole_cases
from llm_judge_lsm.core.estimates import CALIBRATED, UNCORRECTED
from llm_judge_lsm.core.findings import UNSURE, Severity
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import count, percent, quote, shorten

from .thresholds import what_passes

READ_AS = "read_as"  # the code of the findings that say how the input was read


# The outcome


def rate_name(fit: Fit) -> str:
    return fit.kind.headline(on_side(fit, "a"))


def rate(fit: Fit) -> str:
    """The one figure that sums up the items: the true one, or else the raw one."""
    if not fit.kind.has_mean:
        shares = rates.share_table(fit)["value" if fit.corrected else "raw"]
        return f'"{shorten(shares.idxmax(), 14)}", {percent(shares.max())}'
    figure = interval(rates.true_draws(fit), fit.level) if fit.corrected else raw_rate(fit)
    return fit.kind.show_range(figure.value, figure.low, figure.high)


def basis(fit: Fit) -> str:
    """What the rate rests on, as in "corrected with 30 labels"."""
    if not fit.corrected:
        return "UNCORRECTED"
    if fit.borrows_errors:
        return "corrected by an earlier calibration"
    if fit.method == CALIBRATED:
        return f"corrected with {count(fit.tally.labelled, 'label')} and an earlier calibration"
    if fit.options.method not in ("auto", "robust"):
        return f"by the method {fit.method}" + (", from the votes alone" if fit.from_votes_alone else "")
    design = (fit.options.gold_design or "").replace("-", " ")
    picked = f" picked {design}" if design.startswith("by") else ""
    if fit.tally.labelled or fit.estimates.raters is not None:
        return f"corrected with {labels_given(fit)}{picked}"
    return "estimated from the votes alone"


def labels_given(fit: Fit) -> str:
    """It counts items, however many people labelled each."""
    tally = fit.tally
    if tally.opinions.max(initial=0) < 2:
        return count(tally.labelled, "label")
    return f"{tally.people['rater'].nunique():,} people's labels on {count(tally.was_labelled.sum(), 'item')}"


def below_the_rate(fit: Fit) -> list[str]:
    """What the raw verdicts say, how many whole cases pass, and the treatment effect."""
    return [line for line in (_raw_verdicts(fit), _whole_cases(fit), effect(fit)) if line]


def _raw_verdicts(fit: Fit) -> str | None:
    if not fit.kind.has_mean:
        return None
    if not fit.corrected:
        votes = raw_count(fit)
        lead = f"That is what the verdicts say: {votes}." if votes else "That is what the verdicts say."
        return f"{lead} The range covers the luck of the sample, not the judge's errors."
    text = f"The raw verdicts say {fit.kind.show(raw_rate(fit).value)}."
    if fit.found("no_gold"):
        text += " Votes say little of the true rate: a mistake that they all share goes unseen."
    return text


def _whole_cases(fit: Fit) -> str | None:
    cases = whole_cases(fit)
    if cases is None:
        return None
    verb = "passes" if fit.kind.says_pass else f"is {quote(fit.kind.positive)}"
    if cases.true is None:
        return f"By the verdicts, every item {verb} in {cases.raw} of the {cases.cases:,} cases."
    raw = percent(cases.raw.value)
    return f"Every item {verb} in {cases.true} of the {cases.cases:,} cases; by the verdicts, in {raw}."


def raw_count(fit: Fit) -> str | None:
    """The count behind the raw rate. With uneven repeats there is none, as every item weighs the same."""
    calls = count_calls(fit)
    if calls.positive is None:
        return None
    verdicts = calls.total - calls.missing
    if not math.isclose(calls.positive / verdicts, raw_rate(fit).value, abs_tol=1e-6):
        return None
    return f"{calls.positive:,} of {verdicts:,}"


def effect(fit: Fit) -> str | None:
    change = rates.effect(fit)
    if not change or not fit.axes.arms:
        return None
    control, treated = fit.axes.arms
    figure = fit.kind.show_change(change.value, change.low, change.high)
    return f"The treatment effect is {figure}, for {quote(treated)} against {quote(control)}."


def chance_of_first(fit: Fit, by_verdicts: bool) -> str:
    """The heading of each system's chance. The verdicts may be sure of a lead that is far from sure in truth."""
    first = "highest" if fit.found("fault_is_positive") else "best"
    return f"chance {first} by verdicts" if by_verdicts else f"chance truly {first}"


def errors_unknown(fit: Fit, subject: str = "The judge's errors are") -> str:
    has_one_win_rate = fit.kind.paired and not has_rivals(fit.tally)
    if fit.has_true_rate or has_one_win_rate:
        return f"{subject} unknown, so the true rate may be anywhere from {true_range(fit)}."
    return f"{subject} unknown, so the truth may be far off."


def true_range(fit: Fit) -> str:
    truth = rates.win_rate(fit) if fit.kind.paired else rates.prevalence(fit)
    return f"{percent(truth.low)} to {percent(truth.high)}"


# The evidence


def scope(fit: Fit) -> str:
    """How many verdicts, items, judges, labels and failed calls there are."""
    legend = what_passes(fit) if fit.cuts else fit.kind.legend
    fit = fit.as_fitted
    tally = fit.tally
    verdicts = count(tally.n.sum(), "verdict")
    if fit.reading.criterion:
        verdicts += f" about {quote(fit.reading.criterion)}"
    counts = (
        f"{verdicts} on {count(len(tally.items), 'item')} from {count(len(tally.judges), 'judge')}, "
        f"with {_labels(fit)} and {_failed_calls(fit)}."
    )
    return " ".join(filter(None, [counts, legend, f"Ranges are {100 * fit.level:g}% intervals."]))


def _labels(fit: Fit) -> str:
    has_gold = fit.tally.known >= 0
    if fit.estimates.raters is not None:
        return f"people's labels on {((fit.tally.opinions > 0) | has_gold).sum():,} items"
    return count(has_gold.sum(), "gold label") if has_gold.any() else "no gold labels"


def _failed_calls(fit: Fit) -> str:
    calls = count_calls(fit)
    if not calls.missing:
        return "no failed calls"
    return f"{count(calls.missing, 'failed call')} ({percent(calls.missing / calls.total)})"


def grounds(listed: Iterable[Ground], with_state: bool = True) -> list[str]:
    """A line for each."""
    lines = []
    for ground in listed:
        state = f"{ground.state}, and allowed for" if ground.allowed_for else ground.state
        lines.append(
            f"{ground.assumes}: {state}. {ground.evidence}" if with_state else f"{ground.assumes}. {ground.evidence}"
        )
    return list(dict.fromkeys(lines))


def all_findings(fit: Fit, severity: Severity) -> list[str]:
    return [finding.text for finding in fit.findings if finding.severity == severity]


def findings(fit: Fit, severity: Severity) -> list[str]:
    """Less those that a summary says elsewhere: that a figure is uncorrected, and how the input was or may be read."""
    return [
        finding.text
        for finding in fit.findings
        if finding.severity == severity and finding.code not in (UNCORRECTED, READ_AS, UNSURE)
    ]
