"""A gate's ruling, for a terminal and for a pull request."""

import re

from llm_judge_lsm.analysis.claims import UNSURE, Claim
from llm_judge_lsm.basics.terminal import bullets, paragraphs, wrap
from llm_judge_lsm.basics.words import chance, printable

ADVICE = "More gold labels or more items would settle it; `judge-lsm plan` says which."


def gate_text(status: str, claims: list[Claim], scope: str, warnings: list[str]) -> str:
    lines = [
        f"{own.status.capitalize()}: the chance that {own.text} is {chance(own.probability)}. "
        f"The estimate is {own.estimate}."
        for own in claims
    ]
    return paragraphs(
        bullets(f"Gate: {status}", lines), ADVICE * (status == UNSURE), wrap(scope), bullets("Warnings", warnings)
    )


def gate_markdown(status: str, claims: list[Claim], scope: str, warnings: list[str]) -> str:
    rows = [[own.text, own.status, own.estimate, chance(own.probability)] for own in claims]
    table = [f"| {' | '.join(map(_inert, row))} |" for row in [["Claim", "Status", "Estimate", "Chance"], *rows]]
    return paragraphs(
        f"### Judge gate: {status}",
        "\n".join([table[0], "|---|---|---|---|", *table[1:]]),
        _inert(scope),
        ADVICE * (status == UNSURE),
        "\n".join(f"- Warning: {_inert(warning)}" for warning in warnings),
    )


def _inert(text: str) -> str:
    """Text in which Markdown finds no markup, link or mention."""
    return re.sub(
        r"[\\`*_\[\]<>|#&~!$@]|:(?=//)",
        lambda found: f"&#{ord(found[0])};" + "&#8203;" * (found[0] in "@:"),
        printable(text),
    )
