"""A result as text."""

from typing import TYPE_CHECKING

from .._layout import aligned, bullets, paragraphs, wrap
from .._words import figure, percent, shorten, span
from . import sentences

if TYPE_CHECKING:
    from .result import Result


def text(result: "Result") -> str:
    outcome = [sentences.headline(result), sentences.effect(result)]
    if result.scale == "binary":
        outcome.insert(1, f"Among exactly these items, it is {result.sample_prevalence}.")
    title = "Judges, best first" if len(result.judges) > 1 else "The judge"
    return paragraphs(
        wrap(sentences.scope(result)),
        "\n".join(map(wrap, filter(None, outcome))),
        _shares(result),
        _groups(result),
        _coefficients(result),
        "\n".join([title, aligned(sentences.judge_rows(result)), wrap(sentences.judge_key(result), "  ", "  ")]),
        bullets("Which is best", sentences.winners(result)),
        bullets("Warnings", result.warnings),
        bullets(f"Method: {result.method}", result.notes),
    )


def _shares(result: "Result") -> str:
    rows = [[shorten(name, 60), span(*ends), percent(raw)] for name, *ends, raw in result.shares.itertuples()]
    return "" if result.scale == "binary" else aligned([["class", "true share", "raw"], *rows])


def _groups(result: "Result") -> str:
    show, raw = (figure, "{:.2f}".format) if result.scale == "ordinal" else (span, percent)
    rows = [
        [shorten(" ".join(map(str, group.Index)), 60), show(*group[1:4]), raw(group.raw), f"{group.items:,}"]
        for group in result.groups.itertuples()
    ]
    return aligned([["group", "true", "raw", "items"], *rows]) if rows else ""


def _coefficients(result: "Result") -> str:
    rows = [
        [shorten(term, 60), f"{value:+.3g} ({low:+.3g} to {high:+.3g})"]
        for term, value, low, high in result.coefficients.iloc[1:].itertuples()
    ]
    return f"Change in the log odds, per unit\n{aligned(rows)}" if rows else ""
