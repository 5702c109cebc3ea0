"""What is counted with no model: verdicts against gold, by judge and by slice."""

import pandas as pd

from llm_judge_lsm.analysis.figures.agreement import agreement_table, counted
from llm_judge_lsm.analysis.gold_checks import PICKED
from llm_judge_lsm.basics.terminal import aligned, as_rows, indented, paragraphs, wrap
from llm_judge_lsm.basics.words import brief, percent, printable, quote, shorten, span
from llm_judge_lsm.core.fit import Fit

KEY = (
    "Agreement: verdicts that match the gold. Kappa: the same beyond chance, up to 1. Precision: positive verdicts "
    "that are right. TPR, TNR: truly positive and truly negative items that it gets right."
)
SHARES = {"precision": "precision", "tpr": "TPR", "tnr": "TNR"}
CELLS = ("tp", "fp", "fn", "tn")
MOST_MATRICES = 10


def title(fit: Fit) -> str:
    picked = fit.options.gold_design not in (None, "random") or fit.found(PICKED) or fit.found("gold_by_verdict")
    cut = f" at {fit.tally.coding.positive}" * fit.tally.coding.scored
    return f"Counted on the gold{cut}" + ", which is no random sample" * picked


def counted_sentence(fit: Fit, judge: str) -> str | None:
    own = agreement_table(fit.tally).loc[judge]
    if not own["n"]:
        return None
    said = f"agreement {percent(own['agreement'])}, kappa {_decimal(own['kappa'])}"
    if fit.scale != "binary":
        return f"{title(fit)}: {said}."
    cells = ", ".join(f"{cell.upper()} {own[cell]:,.0f}" for cell in CELLS)
    return f"{title(fit)}: {cells}; {said}, {', '.join(f'{name} {percent(own[key])}' for key, name in SHARES.items())}."


def agreement_rows(fit: Fit) -> list[list[str]]:
    table, binary = agreement_table(fit.tally), fit.scale == "binary"
    counts = {cell.upper(): cell for cell in CELLS} if binary else {"verdicts": "n"}
    columns = {"judge": list(map(printable, brief(table.index)))}
    columns |= {name: table[key].map("{:,}".format) for name, key in counts.items()}
    columns |= {"agreement": table["agreement"].map(percent), "kappa": table["kappa"].map(_decimal)}
    columns |= {name: table[key].map(percent) for key, name in SHARES.items() if binary}
    return as_rows(columns)


def agreement_text(fit: Fit) -> str:
    if not fit.tally.labelled:
        return ""
    names, parts = (
        [shorten(name, 8) for name in fit.tally.coding.classes],
        [aligned(agreement_rows(fit)), indented(KEY)],
    )
    judges = [] if fit.scale == "binary" else fit.tally.judges.index[:MOST_MATRICES]
    for judge, cells in zip(judges, counted(fit.tally), strict=False):
        rows = [[f"gold {name}", *map(str, own)] for name, own in zip(names, cells, strict=True)]
        parts.append(f"{indented(f'The verdicts of {quote(judge)}')}\n{aligned([['', *names], *rows])}")
    return f"{title(fit)}\n{paragraphs(*parts)}"


def slices_text(fit: Fit, column: str, table: pd.DataFrame) -> str:
    binary, several = fit.scale == "binary", len(fit.tally.judges) > 1
    header = [printable(column), "items", "raw", "on gold", "judge's error", *["FP", "FN"] * binary]
    rows = [
        [
            printable(": ".join(own.Index) if several else own.Index[0]),
            f"{own.items:,}",
            percent(own.raw) if binary else _decimal(own.raw),
            f"{own.n:,}",
            span(own.error, own.error_low, own.error_high),
            *([f"{own.fp}/{own.fp + own.tn}", f"{own.fn}/{own.fn + own.tp}"] if binary else []),
        ]
        for own in table.itertuples()
    ]
    shown = slice(None if fit.tally.labelled else 3)
    about = f" on {quote(fit.reading.criterion)}" * (len(fit.reading.criteria) > 1)
    return f"{wrap(f'By {quote(column)}{about}, counted')}\n{aligned([row[shown] for row in [header, *rows]])}"


def _decimal(value: float) -> str:
    return "-" if pd.isna(value) else f"{value:.2f}"
