"""A judge in sentences and tables: its errors, its mistakes, its counts against gold, and beside people."""

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.agreement import agreement_table, gold_counts
from llm_judge_lsm.analysis.checks import PICKED
from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.judges import judge_table
from llm_judge_lsm.analysis.measures import threshold_table
from llm_judge_lsm.analysis.mistakes import Mistakes
from llm_judge_lsm.analysis.raters import concord, rater_table
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    aligned,
    as_rows,
    count,
    indented,
    number_range,
    paragraphs,
    percent,
    percent_range,
    printable,
    quote,
    short_names,
    shorten,
    signed_range,
    wrap,
)

AS_GOOD = 0.05  # how much less often than a person a judge may agree with people
MOST_RATERS = 10

COUNTS_KEY = (
    "Agreement: verdicts that match the gold. Kappa: the same beyond chance, up to 1. Precision: positive verdicts "
    "that are right. TPR, TNR: truly positive and truly negative items that it gets right."
)
SHARES = {"precision": "precision", "tpr": "TPR", "tnr": "TNR"}
CELLS = ("tp", "fp", "fn", "tn")
MOST_MATRICES = 10


def of_a_judge(fit: Fit, judge: str) -> list[str]:
    return list(filter(None, [_order(fit, judge), beside_people(fit, judge)]))


def _best_cut(fit: Fit, judge: str, cost_ratio: float | None = None) -> str | None:
    if fit.estimates.by_level is None:
        return None
    own, cut = judge_table(fit).loc[judge], threshold_table(fit, cost_ratio).loc[judge]
    passing = f"{cut['threshold']:.12g} or {'less' if fit.kind.lower_is_better else 'more'}"
    passing = "nothing" if np.isinf(cut["threshold"]) else "everything" if cut["passes"] > 0.9999 else passing
    when = f"If a false pass costs {cost_ratio:g} false fails" if cost_ratio else "If both error rates matter alike"
    return (
        f"Its AUC is {number_range(own['auc'], own['auc_low'], own['auc_high'])}, where 0.5 is chance. {when}, it does best "
        f"by passing {passing}."
    )


def errors_of(contest: Contest, judge: str) -> list[str]:
    """Its errors in words. A judge of scores is first given its best threshold."""
    fit, own = contest.fit, contest.ranking.loc[judge]
    cut = _best_cut(fit, judge, contest.cost_ratio)
    errors = [
        f"{'Then it' if cut else 'It'} {does} {percent_range(own[rate], own[f'{rate}_low'], own[f'{rate}_high'])} of {items}."
        for rate, (_, does, items) in fit.kind.error_rates.items()
    ]
    return [*filter(None, [cut]), *errors]


def threshold_rows(fit: Fit, cost_ratio: float | None = None) -> list[list[str]]:
    rows = [
        [
            printable(own.Index),
            f"{own.threshold:.12g}",
            percent_range(own.fpr, own.fpr_low, own.fpr_high),
            percent_range(own.fnr, own.fnr_low, own.fnr_high),
        ]
        for own in threshold_table(fit, cost_ratio).sort_values("error", kind="stable").itertuples()
    ]
    return [["judge", "threshold", "false positives", "false negatives"], *rows]


def rater_rows(fit: Fit) -> list[list[str]]:
    if not len(fit.tally.people):
        return []
    table = rater_table(fit).nlargest(MOST_RATERS, "labels")
    errors = {"false positives": "fpr", "false negatives": "fnr"} if fit.kind.binary else {"error": "error"}
    columns = {"person": list(map(printable, table.index)), "labels": table["labels"].map("{:,}".format)}
    for title, rate in errors.items() if fit.estimates.raters is not None else ():
        columns[title] = [percent_range(*ends) for ends in table[[rate, f"{rate}_low", f"{rate}_high"]].to_numpy()]
    columns |= {"with people": table["agreement"].map(percent), "with judge": table["judge_agreement"].map(percent)}
    return as_rows(columns)


def raters_title(fit: Fit) -> str:
    people = len(rater_table(fit))
    return (
        f"The {MOST_RATERS} busiest of {people:,} people, and how often they agree"
        if people > MOST_RATERS
        else "People, and how often they agree"
    )


def _order(fit: Fit, judge: str) -> str | None:
    own = judge_table(fit).loc[judge]
    if not fit.kind.paired or np.isnan(own["position_bias_low"]):
        return None
    gain = signed_range(own["position_bias"], own["position_bias_low"], own["position_bias_high"])
    flips = f" Its verdict changes with the order on {percent(own['flip_rate'])} of the pairs."
    return f"Being shown first is worth {gain} of win rate.{flips * (not np.isnan(own['flip_rate']))}"


def beside_people(fit: Fit, judge: str) -> str:
    if not (found := concord(fit, judge)):
        return ""
    gap = found.difference
    if gap.low > -AS_GOOD:
        answer = "It agrees with people about as well as they do with each other, or better"
    elif gap.high < 0:
        answer = "It agrees with people less well than they do with each other"
    else:
        answer = "Cannot tell yet if it agrees with people as well as they do with each other"
    return (
        f"{answer}: {percent(found.judge)} against {percent(found.people)}, or {signed_range(gap.value, gap.low, gap.high)}, "
        f"on the {count(found.items, 'item')} that several labelled."
    )


def counts_title(fit: Fit) -> str:
    picked = fit.options.gold_design not in (None, "random") or fit.found(PICKED) or fit.found("gold_by_verdict")
    cut = f" at {fit.kind.positive}" * fit.kind.keeps_scores
    return f"Counted on the gold{cut}" + ", which is no random sample" * picked


def counted_sentence(fit: Fit, judge: str) -> str | None:
    own = agreement_table(fit.tally).loc[judge]
    if not own["n"]:
        return None
    said = f"agreement {percent(own['agreement'])}, kappa {_decimal(own['kappa'])}"
    if not fit.kind.binary:
        return f"{counts_title(fit)}: {said}."
    cells = ", ".join(f"{cell.upper()} {own[cell]:,.0f}" for cell in CELLS)
    return f"{counts_title(fit)}: {cells}; {said}, {', '.join(f'{name} {percent(own[key])}' for key, name in SHARES.items())}."


def agreement_rows(fit: Fit) -> list[list[str]]:
    table, binary = agreement_table(fit.tally), fit.kind.binary
    counts = {cell.upper(): cell for cell in CELLS} if binary else {"verdicts": "n"}
    columns = {"judge": list(map(printable, short_names(table.index)))}
    columns |= {name: table[key].map("{:,}".format) for name, key in counts.items()}
    columns |= {"agreement": table["agreement"].map(percent), "kappa": table["kappa"].map(_decimal)}
    columns |= {name: table[key].map(percent) for key, name in SHARES.items() if binary}
    return as_rows(columns)


def agreement_text(fit: Fit) -> str:
    if not fit.tally.labelled:
        return ""
    names, parts = (
        [shorten(name, 8) for name in fit.kind.classes],
        [aligned(agreement_rows(fit)), indented(COUNTS_KEY)],
    )
    judges = [] if fit.kind.binary else fit.tally.judges.index[:MOST_MATRICES]
    for judge, cells in zip(judges, gold_counts(fit.tally), strict=False):
        rows = [[f"gold {name}", *map(str, own)] for name, own in zip(names, cells, strict=True)]
        parts.append(f"{indented(f'The verdicts of {quote(judge)}')}\n{aligned([['', *names], *rows])}")
    return f"{counts_title(fit)}\n{paragraphs(*parts)}"


def slices_text(fit: Fit, column: str, table: pd.DataFrame) -> str:
    binary, several = fit.kind.binary, len(fit.tally.judges) > 1
    header = [printable(column), "items", "raw", "on gold", "judge's error", *["FP", "FN"] * binary]
    rows = [
        [
            printable(": ".join(own.Index) if several else own.Index[0]),
            f"{own.items:,}",
            percent(own.raw) if binary else _decimal(own.raw),
            f"{own.n:,}",
            percent_range(own.error, own.error_low, own.error_high),
            *([f"{own.fp}/{own.fp + own.tn}", f"{own.fn}/{own.fn + own.tp}"] if binary else []),
        ]
        for own in table.itertuples()
    ]
    shown = slice(None if fit.tally.labelled else 3)
    about = f" on {quote(fit.reading.criterion)}" * (len(fit.reading.criteria) > 1)
    return f"{wrap(f'By {quote(column)}{about}, counted')}\n{aligned([row[shown] for row in [header, *rows]])}"


def _decimal(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.2f}"


def how_wrong(found: Mistakes) -> str:
    names, wrong, checked = short_names(found.tally.judges.index), found.wrong.sum(), found.checked.sum()
    name = quote(names[found.judge]) if len(names) > 1 else "The judge"
    if not found.by_gold:
        return (
            f"Against the other judges, and not gold: {name} differs from their majority on {wrong:,} of "
            f"{count(checked, 'item')}. They may be the ones who are wrong."
        )
    said = f"{name} is wrong on {wrong:,} of {count(checked, 'labelled item')}"
    said += " that it gave a verdict on" * bool(checked < (found.tally.known >= 0).sum())
    if not found.tally.kind.binary or not wrong:
        return f"{said}."
    sizes = zip((found.confusion[0, 1], found.confusion[1, 0]), found.tally.kind.error_rates.values(), strict=True)
    return f"{said}: {' and '.join(f'{n:,} {_singular(error.name) if n == 1 else error.name}' for n, error in sizes)}."


def what_changed(found: Mistakes) -> str:
    if found.rival is None or not found.has_umpire:
        return ""
    names, (fixed, broke) = (
        short_names(found.tally.judges.index),
        (found.changes[own].sum() for own in ("fixed", "broke")),
    )
    return f"Beside {quote(names[found.rival])}, it fixed {fixed:,} and broke {broke:,}."


def _singular(kind: str) -> str:
    return kind.removesuffix("es" if kind.endswith("sses") else "s")
