"""One judge's mistakes, and what it changed, in sentences."""

import numpy as np

from llm_judge_lsm.analysis.mistakes import Mistakes
from llm_judge_lsm.analysis.verdicts import UNKNOWN
from llm_judge_lsm.core.words import count, quote, short_names


def how_wrong(mistakes: Mistakes) -> str:
    """With several verdicts an item, it first counts the verdicts, as the judge's error rates do."""
    if not mistakes.by_gold:
        return _against_the_others(mistakes)
    tally = mistakes.tally
    judge = _name_of(mistakes, mistakes.judge) if len(tally.judges) > 1 else "The judge"
    noun = "pair" if tally.kind.paired else "item"
    labelled = count(mistakes.checked.sum(), f"labelled {noun}")
    if mistakes.checked.sum() < (mistakes.reference != UNKNOWN).sum():
        labelled += " that it gave a verdict on"
    splits = mistakes.split.sum()
    wrong = mistakes.wrong.sum() - splits
    if not mistakes.has_repeats:
        return f"{judge} is wrong on {wrong:,} of {labelled}{_of_each_kind(mistakes)}."
    text = (
        f"{judge} is wrong in {mistakes.wrong_verdicts.sum():,} of its {mistakes.verdicts.sum():,} verdicts on "
        f"{labelled}. Its commonest verdict is wrong on {count(wrong, noun)}{_of_each_kind(mistakes)}."
    )
    return f"{text} Its verdicts are split on {count(splits, noun)}." if splits else text


def what_changed(mistakes: Mistakes) -> str:
    if mistakes.rival is None or not mistakes.has_umpire:
        return ""
    fixed, broke = mistakes.changes["fixed"].sum(), mistakes.changes["broke"].sum()
    return f"Beside {_name_of(mistakes, mistakes.rival)}, it fixed {fixed:,} and broke {broke:,}."


def _against_the_others(mistakes: Mistakes) -> str:
    judge = _name_of(mistakes, mistakes.judge)
    differs = f"on {mistakes.wrong.sum():,} of {count(mistakes.checked.sum(), 'item')}"
    if len(mistakes.tally.judges) == 2:
        return f"{judge} differs from {_name_of(mistakes, 1 - mistakes.judge)} {differs}. Either may be the wrong one."
    return (
        f"Against the other judges, and not gold: {judge} differs from their majority {differs}. They may be the "
        "ones who are wrong."
    )


def _name_of(mistakes: Mistakes, judge: int) -> str:
    return quote(short_names(mistakes.tally.judges.index)[judge])


def _of_each_kind(mistakes: Mistakes) -> str:
    """The end of a sentence, such as ": 2 false passes and 1 false fail"."""
    kind = mistakes.tally.kind
    sizes = mistakes.confusion[[0, 1], [1, 0]] if kind.binary else np.zeros(2)
    if not sizes.any():
        return ""
    return (
        f": {_count_of(sizes[0], kind.error_rates['fpr'].name)} and {_count_of(sizes[1], kind.error_rates['fnr'].name)}"
    )


def _count_of(number: int, plural: str) -> str:
    """A count with its noun, such as "2 false passes" or "1 false pass"."""
    singular = plural.removesuffix("es" if plural.endswith("sses") else "s")
    return f"{number:,} {singular if number == 1 else plural}"
