"""A result as text."""

import textwrap
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .._words import count, percent, points, printable, quote, shorten, span
from ..methods.baselines import vote_shares

if TYPE_CHECKING:
    from .result import Result

WIDTH = 110


def text(result: "Result") -> str:
    parts = [
        wrap(scope(result)),
        _outcome(result),
        _judges(result),
        _coefficients(result),
        bullets("Warnings", result.warnings),
        bullets(f"Method: {result.method}", result.notes),
    ]
    return "\n\n".join(filter(None, parts))


def scope(result: "Result") -> str:
    tally = result._tally
    gold = (tally.known >= 0).sum()
    criterion = f" about {quote(result._setting.criterion)}" if result._setting.criterion else ""
    return (
        f"{count(tally.n.sum(), 'verdict')}{criterion} on {count(len(tally.items), 'item')} from "
        f"{count(len(tally.judges), 'judge')}, with {count(gold, 'gold label') if gold else 'no gold labels'}. "
        f"Positive means {quote(result.positive)}. Ranges are {100 * result.level:g}% intervals."
    )


def wrap(sentence: str, first: str = "", rest: str = "") -> str:
    return textwrap.fill(
        printable(sentence), WIDTH, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False
    )


def bullets(title: str, sentences: Sequence[str]) -> str:
    return "\n".join([title, *(wrap(sentence, "  - ", "    ") for sentence in sentences)]) if sentences else ""


def aligned(rows: Sequence[Sequence[str]]) -> str:
    """Rows as a table: the first column to the left, the others to the right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])] for row in rows)
    return "\n".join(("  " + "   ".join(line)).rstrip() for line in lines)


def _outcome(result: "Result") -> str:
    raw = vote_shares(result._tally)[:, 1].mean()
    lines = [
        f"Truly positive    {result.prevalence}, for items like these; the raw verdicts say {percent(raw)}",
        f"                  {result.sample_prevalence}, among exactly these items",
    ]
    if (effect := result.effect) and (arms := result._setting.arms):
        change = points(effect.value, effect.low, effect.high)
        lines.append(f"Treatment effect  {change}, for {quote(arms[1])} against {quote(arms[0])}")
    return "\n".join(lines)


def _judges(result: "Result") -> str:
    rows = [["judge", "error", "false positives", "false negatives", "failed"]]
    for name, judge in result.judges.sort_values("error", kind="stable").iterrows():
        rates = [span(judge[rate], judge[f"{rate}_low"], judge[f"{rate}_high"]) for rate in ("fpr", "fnr")]
        rows.append([shorten(name, 60), percent(judge["error"]), *rates, percent(judge["failed"])])
    key = (
        "False positives: how often it says positive of a truly negative item (FPR). False negatives: the reverse "
        "(FNR). Error: the mean of the two. Failed: calls that gave no verdict."
    )
    return "\n".join(["Judges, best first" if len(rows) > 2 else "The judge", aligned(rows), wrap(key, "  ", "  ")])


def _coefficients(result: "Result") -> str:
    rows = [
        [shorten(term, 60), f"{value:+.3g} ({low:+.3g} to {high:+.3g})"]
        for term, value, low, high in result.coefficients.iloc[1:].itertuples()
    ]
    return f"Change in the log odds of being positive, per unit\n{aligned(rows)}" if rows else ""
