"""What `improve` prints."""

from collections.abc import Mapping
from pathlib import Path

import pandas as pd

from llm_judge_lsm.analysis.proof import Proof
from llm_judge_lsm.core.words import (
    bullets,
    count,
    dollars,
    paragraphs,
    percent,
    percent_range,
    printable,
    signed_range,
    wrap,
)

HEADLINES = {
    "capped": "Stopped at the cost cap. Raise `max_cost=`, and run the same again to go on.",
    "none found": "No draft did better than the old prompt. Try a stronger `model=`, more labels, or comments on them.",
    "not proven": "Found a new prompt. It is not proven.",
    "proven": "The new prompt is better, by labels that it was not written from.",
    "worse": "The new prompt is worse, by labels that it was not written from. Keep the old one.",
}
WHY_NOT_THE_FEWEST = "In choosing, a mistake weighs by its class, and a draft gets no credit for items that it quotes."


def improvement_text(
    state: str,
    kinds: Mapping[str, int],
    drafts: pd.DataFrame,
    proof: Proof | None,
    folder: Path,
    sheet: Path | None,
    cost: float | None,
) -> str:
    files = f"{printable(folder)} has the new prompt, its diff and its judge file." if proof else ""
    spent = f"The calls have cost {dollars(cost)}." if cost else ""
    return paragraphs(
        wrap(f"{HEADLINES[state]} {_figures(proof) if proof else ''}"),
        bullets("The old prompt's mistakes", [f"{printable(kind)}: {number}" for kind, number in kinds.items()]),
        bullets("Drafts, on the labels that chose among them, which flatter the best", _drafts(drafts)),
        wrap(WHY_NOT_THE_FEWEST) if drafts["mistakes"].min() < drafts["mistakes"][drafts["chosen"]].min() else None,
        bullets("Warnings", proof.fit.warnings if proof else []),
        wrap(f"{files} {spent}".strip()),
        _next(proof, sheet) if proof and state == "not proven" else None,
    )


def _figures(proof: Proof) -> str:
    differ = f"The two differ on {percent(proof.differing.mean())} of the items, "
    differ += f"with {count(proof.labels, 'test label')} there."
    if not proof.gain or not proof.labels:
        return differ
    old, new = (percent_range(error.value, error.low, error.high) for error in proof.errors)
    gain = signed_range(proof.gain.value, proof.gain.low, proof.gain.high)
    return f"The error was {old}, and is {new}: a gain of {gain}. {differ}"


def _drafts(drafts: pd.DataFrame) -> list[str]:
    lines = []
    for row in drafts.itertuples():
        outcome = f"dropped, as {row.dropped}" if pd.isna(row.mistakes) else f"{row.mistakes:.0f} of {row.labels} wrong"
        lines.append(printable(f"{row.Index}: {outcome}{' (chosen)' if row.chosen else ''}"))
    return lines


def _next(proof: Proof, sheet: Path | None) -> str:
    if sheet is None:
        return wrap("Every item on which they differ has a label. Only a longer log could tell them apart.")
    return wrap(f'Next: Fill in the "gold" column of {printable(sheet)}, and run the same again. That makes no call.')
