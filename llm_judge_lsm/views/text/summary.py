"""A result as text."""

from llm_judge_lsm.analysis.figures import rates
from llm_judge_lsm.analysis.figures.judges import judge_table
from llm_judge_lsm.analysis.figures.rates import coefficient_table, group_table, share_table
from llm_judge_lsm.basics.terminal import aligned, bullets, paragraphs, wrap
from llm_judge_lsm.basics.words import figure, percent, shorten, span
from llm_judge_lsm.core.fit import Fit

from . import sentences


def summary_text(fit: Fit) -> str:
    outcome = [sentences.headline(fit), sentences.effect(fit)]
    if fit.scale == "binary":
        outcome.insert(1, f"Among exactly these items, it is {rates.sample_prevalence(fit)}.")
    title = "Judges, best first" if len(judge_table(fit)) > 1 else "The judge"
    return paragraphs(
        wrap(sentences.scope(fit)),
        "\n".join(map(wrap, filter(None, outcome))),
        _shares(fit),
        _groups(fit),
        _coefficients(fit),
        "\n".join([title, aligned(sentences.judge_rows(fit)), wrap(sentences.judge_key(fit), "  ", "  ")]),
        bullets("Which is best", sentences.winners(fit)),
        bullets("Warnings", fit.warnings),
        bullets(f"Method: {fit.method}", fit.notes),
    )


def _shares(fit: Fit) -> str:
    rows = [[shorten(name, 60), span(*ends), percent(raw)] for name, *ends, raw in share_table(fit).itertuples()]
    return "" if fit.scale == "binary" else aligned([["class", "true share", "raw"], *rows])


def _groups(fit: Fit) -> str:
    show, raw = (figure, "{:.2f}".format) if fit.scale == "ordinal" else (span, percent)
    rows = [
        [shorten(" ".join(map(str, group.Index)), 60), show(*group[1:4]), raw(group.raw), f"{group.items:,}"]
        for group in group_table(fit).itertuples()
    ]
    return aligned([["group", "true", "raw", "items"], *rows]) if rows else ""


def _coefficients(fit: Fit) -> str:
    rows = [
        [shorten(term, 60), f"{value:+.3g} ({low:+.3g} to {high:+.3g})"]
        for term, value, low, high in coefficient_table(fit).iloc[1:].itertuples()
    ]
    return f"Change in the log odds, per unit\n{aligned(rows)}" if rows else ""
