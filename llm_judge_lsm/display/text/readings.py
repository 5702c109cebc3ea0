"""Doubts about how the input was read, and what one reading gives beside another."""

from collections.abc import Iterable, Sequence

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.raw import count_calls, raw_rate
from llm_judge_lsm.analysis.systems import rivals_in
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import bullets, count, quote

from . import sentences

UNSURE_TITLE = "UNSURE how to read the input"
MOST_NAMED = 3  # criteria or systems in one figure


def doubts_text(doubts: Iterable[str]) -> str:
    return bullets(UNSURE_TITLE, list(dict.fromkeys(doubts)))


def figure_of(fits: Sequence[Fit], beside: Sequence[Fit]) -> str:
    """What a reading gives, to follow "That gives". Counts are named where those of the other reading differ."""
    others = {other.reading.one_of_several: other for other in reversed(beside)}
    phrases: dict[str | None, str] = {}
    for fit in fits:
        criterion = fit.reading.one_of_several
        phrase = f"{_outcome(fit)} ({_grounds(fit, others.get(criterion))})"
        phrases.setdefault(criterion, f"{phrase} on {quote(criterion)}" if criterion else phrase)
    named = list(phrases.values())[:MOST_NAMED]
    if len(phrases) > MOST_NAMED:
        named.append(f"figures on {len(phrases) - MOST_NAMED:,} more of the criteria")
    return _joined(named)


def _outcome(fit: Fit) -> str:
    kind = fit.kind
    if not kind.has_mean:
        return f"as the commonest class {sentences.rate(fit)}"
    standings = rivals_in(fit)
    if standings is None:
        name, _, whose = sentences.rate_name(fit).partition(" of ")
        figure = interval(rates.true_draws(fit), fit.level) if fit.corrected else raw_rate(fit)
        return f"a {name.lower()} of {kind.show(figure.value)}" + (f" for {whose}" if whose else "")
    values = standings.table["value" if fit.corrected else "raw"].dropna().sort_values(ascending=False)
    each = [f"{kind.show(value)} for {quote(system)}" for system, value in values.items()]
    if len(each) > MOST_NAMED:
        return f"{len(each)} systems, with {kind.outcome}s from {each[-1]} to {each[0]}"
    return f"a {kind.outcome} of {_joined(each)}"


def _grounds(fit: Fit, other: Fit | None) -> str:
    basis = sentences.basis(fit) if fit.corrected else "uncorrected"
    if other is None:
        return basis
    theirs = _counts(other)
    differing = [count(number, noun) for noun, number in _counts(fit).items() if number != theirs[noun]]
    return f"{basis}; {_joined(differing)}" if differing else basis


def _counts(fit: Fit) -> dict[str, int]:
    tally = fit.tally
    return {
        "verdict": int(tally.n.sum()),
        "item": len(tally.items),
        "judge": len(tally.judges),
        "failed call": count_calls(fit).missing,
    }


def _joined(phrases: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(phrases[:-1]), *phrases[-1:]]))
