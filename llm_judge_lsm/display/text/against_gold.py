"""A judge held against people's labels by plain counting, and the people who gave them."""

from llm_judge_lsm.analysis.agreement import agreement_table, gold_counts
from llm_judge_lsm.analysis.gold_checks import PICKED
from llm_judge_lsm.analysis.raters import concord, rater_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    aligned,
    as_rows,
    count,
    indented,
    paragraphs,
    percent,
    printable,
    quote,
    short_names,
    shorten,
    signed_range,
)

from .table_cells import cells, decimal, percent_ranges
from .thresholds import where_it_is_cut

AS_GOOD = 0.05  # how much less often than a person a judge may agree with people
MOST_RATERS = 10
MOST_MATRICES = 10

COUNTS_KEY = (
    "Agreement: verdicts that match the gold. Kappa: the same beyond chance, up to 1. Precision: positive verdicts "
    "that are right. TPR, TNR: truly positive and truly negative items that it gets right."
)
# The titles of those columns of `agreement_table` that only yes and no have
BINARY_COUNTS = {"tp": "TP", "fp": "FP", "fn": "FN", "tn": "TN"}
BINARY_SHARES = {"precision": "precision", "tpr": "TPR", "tnr": "TNR"}


# Counts on the gold


def counts_title(fit: Fit) -> str:
    title = "Counted on the gold"
    if fit.kind.keeps_scores:
        title += f" {where_it_is_cut(fit)}"
    if fit.options.gold_design not in (None, "random") or fit.found(PICKED) or fit.found("gold_by_verdict"):
        title += ", which is no random sample"
    return title


def counted_sentence(fit: Fit, judge: str) -> str | None:
    figures = agreement_table(fit.tally).loc[judge]
    if not figures["n"]:
        return None
    agreement = f"agreement {percent(figures['agreement'])}, kappa {decimal(figures['kappa'])}"
    if not fit.kind.binary:
        return f"{counts_title(fit)}: {agreement}."
    counts = ", ".join(f"{title} {figures[column]:,.0f}" for column, title in BINARY_COUNTS.items())
    shares = ", ".join(f"{title} {percent(figures[column])}" for column, title in BINARY_SHARES.items())
    return f"{counts_title(fit)}: {counts}; {agreement}, {shares}."


def agreement_rows(fit: Fit) -> list[list[str]]:
    table = agreement_table(fit.tally)
    counts = BINARY_COUNTS if fit.kind.binary else {"n": "verdicts"}
    columns = {"judge": cells(short_names(table.index), printable)}
    columns |= {title: cells(table[column]) for column, title in counts.items()}
    columns["agreement"] = cells(table["agreement"], percent)
    columns["kappa"] = cells(table["kappa"], decimal)
    if fit.kind.binary:
        columns |= {title: cells(table[column], percent) for column, title in BINARY_SHARES.items()}
    return as_rows(columns)


def agreement_text(fit: Fit) -> str:
    if not fit.tally.labelled:
        return ""
    parts = [aligned(agreement_rows(fit)), indented(COUNTS_KEY)]
    if not fit.kind.binary:
        parts += _confusion_matrices(fit)
    return f"{counts_title(fit)}\n{paragraphs(*parts)}"


def _confusion_matrices(fit: Fit) -> list[str]:
    classes = [shorten(name, 8) for name in fit.kind.classes]
    matrices = []
    for judge, counts in zip(fit.tally.judges.index[:MOST_MATRICES], gold_counts(fit.tally), strict=False):
        rows = [[f"gold {truth}", *map(str, row)] for truth, row in zip(classes, counts, strict=True)]
        title = indented(f"The verdicts of {quote(judge)}")
        matrices.append(f"{title}\n{aligned([['', *classes], *rows])}")
    return matrices


# The people


def beside_people(fit: Fit, judge: str) -> str:
    """Whether the judge agrees with people as well as they do with each other. Empty if no item has two labels."""
    agreement = concord(fit, judge)
    if not agreement:
        return ""
    gap = agreement.difference
    if gap.low > -AS_GOOD:
        answer = "It agrees with people about as well as they do with each other, or better"
    elif gap.high < 0:
        answer = "It agrees with people less well than they do with each other"
    else:
        answer = "Cannot tell yet if it agrees with people as well as they do with each other"
    return (
        f"{answer}: {percent(agreement.judge)} against {percent(agreement.people)}, or "
        f"{signed_range(gap.value, gap.low, gap.high)}, on the {count(agreement.items, 'item')} that several labelled."
    )


def raters_title(fit: Fit) -> str:
    people = len(rater_table(fit))
    if people > MOST_RATERS:
        return f"The {MOST_RATERS} busiest of {people:,} people, and how often they agree"
    return "People, and how often they agree"


def rater_rows(fit: Fit) -> list[list[str]]:
    if not len(fit.tally.people):
        return []
    table = rater_table(fit).nlargest(MOST_RATERS, "labels")
    columns = {"person": cells(table.index, printable), "labels": cells(table["labels"])}
    if fit.estimates.raters is not None:
        errors = {"fpr": "false positives", "fnr": "false negatives"} if fit.kind.binary else {"error": "error"}
        columns |= {title: percent_ranges(table, rate) for rate, title in errors.items()}
    columns["with people"] = cells(table["agreement"], percent)
    columns["with judge"] = cells(table["judge_agreement"], percent)
    return as_rows(columns)
