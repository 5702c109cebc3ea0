"""Verdicts and gold as yes or no."""

from collections.abc import Collection

import pandas as pd

from llm_judge_lsm.basics.cells import as_number, spelling
from llm_judge_lsm.basics.columns import by_value, distinct
from llm_judge_lsm.basics.words import listing, option, quote
from llm_judge_lsm.core.coding import ASSENT, NO, OPPOSITE, PASSING, USUAL, YES, Coding
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.sources.files.places import numbers, place
from llm_judge_lsm.sources.gold.matching import attach_gold

from .mixed import UncountedError
from .respelling import as_found, spelt
from .unsettled import are_categories, unsettled


def in_two(
    table: pd.DataFrame, gold: pd.DataFrame | None, options: ReadOptions, before: Coding | None
) -> tuple[pd.DataFrame, Coding | None, list[Finding]]:
    """The table in 0 and 1 with its gold, and what the two stand for. With no coding, its values stay as found."""
    table = table.assign(verdict=spelt(table["verdict"], options.missing))
    words, findings = set(distinct(table["verdict"])[1]), list[Finding]()
    if before is not None and before.scale == "binary" and words <= {"0", "1"}:
        coding, applied = _recoded(before, options)
    else:
        coding = applied = _choose_coding(table, options)
    several_criteria = "criterion" in table and table["criterion"].nunique() > 1
    if applied is None and _has_stray_word(table["verdict"]) and not several_criteria:
        raise unsettled(table)

    def with_coded_gold(part: pd.DataFrame, own: Coding | None, scores: list[float]) -> pd.DataFrame:
        part = part.assign(gold=spelt(part["gold"], options.missing))
        given = set(distinct(part["gold"])[1])
        if own and "verdict" in part and given and given <= ASSENT.keys() - words:
            findings.append(note("gold_coding", "People said if they agree, so gold is the verdict or its opposite."))
            return part.assign(gold=(part["verdict"] - 1 + by_value(part["gold"], ASSENT.get, float)).abs())
        labels, said = _coded_gold(part, own, scores, rest) if own else (as_found(part["gold"]), [])
        findings.extend(said)
        return part.assign(gold=labels)

    scores = [score for word in words if (score := as_number(word)) is not None]
    rest = sorted(word for word in words if applied and applied.code(word) is None)
    findings += [note("positive", f"Counted {listing(rest)} as negative.")] * bool(rest)
    if applied:
        table = table.assign(verdict=by_value(table["verdict"], lambda word: applied.code(word) or 0, float))
    else:
        table = table.assign(verdict=as_found(table["verdict"]))
    if "gold" in table:
        table = with_coded_gold(table, applied, scores)
    if gold is not None:
        gold = with_coded_gold(gold, coding, scores if applied is coding else [1])
    table, unmatched = attach_gold(table, gold)
    return table, coding, findings + unmatched


def _recoded(before: Coding, options: ReadOptions) -> tuple[Coding | None, Coding | None]:
    """For a table that `read` returned: the names that 0 and 1 now stand for, and the coding that makes them so."""
    if options.threshold not in (None, before.threshold):
        raise InputError("These verdicts are already 0 and 1. Give `threshold=` where the scores are first read.")
    turned = options.lower_is_better and not (before.prefers_low or before.positive in PASSING)
    positive = before.classes[0] if turned and options.positive is None else options.positive
    if positive is None or (code := before.code(spelling(positive))) == 1:
        return before, Coding(("0", "1"))
    if before.threshold is not None or code is None:
        raise InputError(
            f"These verdicts were read as {listing(before.classes)}, so {quote(positive)} cannot be positive. "
            "Say that where they are first read."
        )
    return Coding(before.classes[::-1]), Coding(("1", "0"))


def _choose_coding(table: pd.DataFrame, options: ReadOptions) -> Coding | None:
    """The coding that the options and the spelt verdicts imply, or None where they do not settle it."""
    positive, threshold, found = options.positive, options.threshold, table["verdict"].value_counts()
    words = [word for word, _ in sorted(found[found > 0].items(), key=lambda pair: (-pair[1], pair[0]))]
    if threshold is not None:
        if positive is not None:
            raise InputError(
                "Give `positive=` or `threshold=`, not both. For low scores to pass, there is `lower_is_better=True`."
            )
        if isinstance(threshold, str) or as_number(threshold) is None:
            raise InputError(f"`threshold=` must be a number; it is {threshold!r}.")
        scores = numbers(table[~table["verdict"].isin(list(USUAL))], "verdict")
        if scores.isna().all() and not {"0", "1"} & set(words):
            raise UncountedError(f"`threshold=` is for scores, but the verdicts are {listing(words)}. Leave it out.")
        return Coding.cut_at(threshold, bool(options.lower_is_better))
    chosen = None if positive is None else spelling(positive)
    if all(word in USUAL for word in words) and (chosen is None or chosen in USUAL):
        yes = chosen or next((word for word in words if word in YES), OPPOSITE[words[0]] if words else "1")
        if options.lower_is_better and chosen is None and yes not in PASSING:
            yes = next((word for word in words if word in NO), OPPOSITE[yes])
        return Coding((next((word for word in words if USUAL[word] != USUAL[yes]), OPPOSITE[yes]), yes))
    if chosen is None:
        return None
    others = [word for word in words if word != chosen]
    if chosen not in words and len(others) > 1:
        raise UncountedError(
            f"`positive=` is {quote(positive)}, but the verdicts are {listing(words)}. Name one of them."
        )
    if len(others) > 1 and not are_categories(others):
        raise unsettled(table)
    return Coding((others[0] if len(others) == 1 else f"not {chosen}", chosen))


def _has_stray_word(verdicts: pd.Series) -> bool:
    """Whether a yes and a no, in words, stand beside some third value."""
    words = set(distinct(verdicts)[1])
    usual = words & set(USUAL)
    strays = words - usual
    return {USUAL[word] for word in usual} == {0, 1} and any(as_number(word) is None for word in strays)


def _coded_gold(
    table: pd.DataFrame, coding: Coding, scores: Collection[float], rest: Collection[str]
) -> tuple[pd.Series, list[Finding]]:
    """Spelt gold in the verdicts' coding. `scores` are those the judges gave, and `rest` their negative categories."""
    words = distinct(table["gold"])[1]
    if coding.threshold is not None and not 0 < coding.threshold <= 1 and words and set(words) <= {"0", "1"}:
        if all(min(scores, default=0) <= float(word) for word in words):
            raise InputError(
                f"Gold holds only {listing(sorted(words))}, which could be scores below `threshold=` or could mean "
                'no and yes. Write gold as "yes" and "no".'
            )
        said = note("gold_coding", "Gold of 0 and 1 is not on the judges' scale: read as no and yes.")
        return by_value(table["gold"], float, float), [said]
    strays = [word for word in words if coding.code(word) is None and word not in rest]
    one_sided = coding.classes[0] == f"not {coding.positive}" and len(strays) == 1
    if strays and not one_sided:
        remedy = "Spell it as they are spelt" if coding.threshold is None else 'Write it as "pass" or "fail"'
        raise InputError(
            f"{place(table, table['gold'] == strays[0])}: gold is {quote(strays[0])}, but the verdicts are "
            f"{listing(coding.classes)}. {remedy}. If it is no label, say "
            f"{option('missing', strays[:5])}."
        )
    return by_value(table["gold"], lambda word: coding.code(word) or 0.0, float), []
