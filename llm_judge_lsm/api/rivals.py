"""Input that is in doubt is read again in each rival way, to see what that would change."""

import json
import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Generic, TypeVar

import numpy as np

from llm_judge_lsm.analysis.raw import count_calls
from llm_judge_lsm.core.doubts import Doubt, Revision, Way, combined, doubts_in
from llm_judge_lsm.core.findings import Finding
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.options import Options
from llm_judge_lsm.core.words import count
from llm_judge_lsm.display.text.readings import figure_of
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.evidence import evidence_in
from llm_judge_lsm.reading.files.paths import list_of_runs, named_runs
from llm_judge_lsm.reading.gather import gather

T = TypeVar("T")
Keywords = Mapping[str, Any]  # options, as the user gives them

MOST_READINGS = 16  # beside the best one
MOST_PLACES = 2  # that are described, where one doubt arises in many
READ_EARLIER = "These verdicts were read earlier, so the option must be given where they were first read."


@dataclass(frozen=True)
class NoAnswer:
    """A rival that stands, though it gave no answer."""

    reason: str
    was_tried: bool = True


class Trials(Generic[T]):
    """The `answer` under other readings of the sources. Each is worked out once."""

    def __init__(self, sources: Sequence[Any], options: Keywords, answer: Callable[[Keywords], T]) -> None:
        self._sources = [source for source in (*sources, options.get("calibration")) if source is not None]
        self._options = options
        self._answer = answer
        self._answers: dict[str, T | NoAnswer | None] = {}

    def under(self, *ways: Way) -> T | NoAnswer | None:
        """None if the input cannot be read so at all."""
        key = key_of(ways)
        if key not in self._answers:
            self._answers[key] = self._tried(ways)
        return self._answers[key]

    def _tried(self, ways: Sequence[Way]) -> T | NoAnswer | None:
        if holds_a_pipe([*self._sources, self._options.get("gold")]):
            return NoAnswer("A pipe can be read only once.", was_tried=False)
        if len(self._answers) >= MOST_READINGS:
            return NoAnswer(f"At most {MOST_READINGS} other readings are tried.", was_tried=False)
        *earlier, last = ways
        options = combined(earlier, self._options)
        try:
            return self._answer(last.over(options))
        except InputError as fault:
            return None if self._is_unreadable(last, options) else NoAnswer(str(fault))

    def _is_unreadable(self, way: Way, options: Keywords) -> bool:
        """Whether the fault lies with the input that raised the doubt, and not with a method or with another file."""
        in_doubt = [part for part in _wholes_and_parts(self._sources) if _offers(part, options, way)]
        return bool(in_doubt) and not any(_counted(part, way.over(options)) for part in in_doubt)


def key_of(ways: Sequence[Way]) -> str:
    """The same for ways that add up to the same options."""
    options = combined(ways, {})
    if "missing" in options:
        options["missing"] = sorted(set(map(str, options["missing"])))
    return json.dumps(options, sort_keys=True, default=str)


def holds_a_pipe(source: Any) -> bool:
    if isinstance(source, str | os.PathLike):
        path = os.path.expanduser(source)  # noqa: PTH111
        return os.path.exists(path) and not (Path(path).is_file() or Path(path).is_dir())  # noqa: PTH110
    if isinstance(source, Mapping):
        return any(map(holds_a_pipe, source.values()))
    return list_of_runs(source) is source and any(map(holds_a_pipe, source))


def _wholes_and_parts(sources: Sequence[Any]) -> Iterator[Any]:
    for source in sources:
        yield source
        with suppress(InputError):
            parts = named_runs(source).values()
            if len(parts) > 1:
                yield from parts


def _offers(source: Any, options: Keywords, way: Way) -> bool:
    doubts = [doubt for evidence in _counted(source, options) for doubt in evidence.doubts]
    return any(rival.options == way.options for doubt in doubts for rival in doubt.rivals)


def _counted(source: Any, keywords: Keywords) -> list[Evidence]:
    """The evidence on each criterion that can be counted. Options about other input than this are left out."""
    evidence = []
    with suppress(InputError):
        options = replace(Options.of(keywords), covariates=(), treatment=None)
        if options.gold is not False:
            options = replace(options, gold=None)
        table = gather(source, options)
        if options.criterion is not None or options.same_question or len(table.criteria) < 2:
            return [evidence_in(table, options)]
        for criterion in options.among or table.criteria:
            with suppress(InputError):
                evidence.append(evidence_in(table, replace(options, criterion=criterion, in_turn=True)))
    return evidence


# What the rivals would give


def weighed_fit(source: Any, options: Keywords, fit_under: Callable[[Keywords], Fit]) -> Fit:
    """The fit of the best reading, whose doubts say what each rival gives."""
    fit = fit_under(options)
    return fit.revised(weighing([fit], Trials([source], options, lambda rival: [fit_under(rival)]).under))


def weighing(fits: Sequence[Fit], fits_under: Callable[[Way], Sequence[Fit] | NoAnswer | None]) -> Revision:
    """Gives the doubts of these fits their figures, and drops each rival that changes nothing or cannot be read."""

    def figures(doubts: Sequence[Doubt], way: Way) -> tuple[str, str] | None:
        others = fits_under(way)
        if others is None:
            return None
        if isinstance(others, NoAnswer):
            return "", ""
        ours = list(fits)
        if _are_on_the_same_criteria(fits, others):
            changed = [
                (fit, other)
                for fit, other in zip(fits, others, strict=True)
                if not set(doubts).isdisjoint(fit.doubts) and not _give_the_same_counts(fit, other)
            ]
            if not changed:
                return None
            ours, others = [fit for fit, _ in changed], [other for _, other in changed]
        return figure_of(ours, beside=others), figure_of(others, beside=ours)

    return revision(doubts_in(finding for fit in fits for finding in fit.reading.findings), figures)


def weighing_answers(
    findings: Iterable[Finding],
    sources: Sequence[Any],
    options: Keywords,
    best: T,
    answer_under: Callable[[Keywords], T],
    in_words: Callable[[T], str] = str,
) -> Revision:
    """As `weighing`, for the findings on an answer that is no fit."""
    trials = Trials(sources, options, answer_under)

    def figures(_: Sequence[Doubt], rival: Way) -> tuple[str, str] | None:
        other = trials.under(rival)
        if isinstance(other, NoAnswer):
            return "", ""
        return None if other is None or other == best else (in_words(best), in_words(other))

    return revision(doubts_in(findings), figures)


def revision(doubts: Sequence[Doubt], figures: Callable[[Sequence[Doubt], Way], tuple[str, str] | None]) -> Revision:
    """Doubts that offer the same ways, as those of a folder's files may, become one.

    figures: for such doubts and a rival of theirs, what the best reading and the rival give. None drops the rival.
    """
    alike = defaultdict[str, list[Doubt]](list)
    for doubt in doubts:
        if doubt.can_be_tried:
            alike[" ".join(rival.sentence for rival in doubt.rivals)].append(doubt)
    weighed: dict[str, Doubt | None] = {}
    for group in alike.values():
        weighed |= dict.fromkeys(group, _weighed(group, figures))

    def revise(doubt: Doubt) -> Doubt | None:
        if doubt.can_be_tried:
            return weighed.get(doubt, doubt)
        return doubt.ending_with(READ_EARLIER) if doubt.names_an_option and doubt.is_closed else doubt

    return revise


def _weighed(
    doubts: Sequence[Doubt], figures: Callable[[Sequence[Doubt], Way], tuple[str, str] | None]
) -> Doubt | None:
    first = doubts[0]
    taken, rivals = first.taken, []
    for rival in first.rivals:
        if both := figures(doubts, rival):
            rivals.append(replace(rival, figure=both[1]))
            if taken and not taken.figure:
                taken = replace(taken, figure=both[0])
    if not rivals:
        return None
    seen = [doubt.seen for doubt in doubts[:MOST_PLACES]]
    if len(doubts) > MOST_PLACES:
        seen.append(f"The same doubt arises in {count(len(doubts) - MOST_PLACES, 'more place')}.")
    return Doubt(" ".join(seen), taken, rivals, first.examples)


def _are_on_the_same_criteria(fits: Sequence[Fit], others: Sequence[Fit]) -> bool:
    """A sole criterion may go by the name of whichever column was read."""
    ours, theirs = ([fit.reading.one_of_several for fit in group] for group in (fits, others))
    return ours == theirs


def _give_the_same_counts(fit: Fit, other: Fit) -> bool:
    """Item by item, as equal totals would part once the items are labelled."""
    ours, theirs = (each.tally if each.kind.keeps_scores else replace(each.tally, scores=None) for each in (fit, other))
    if ours.counts.shape != theirs.counts.shape or ours.cells.keys() != theirs.cells.keys():
        return False
    rows = theirs.items.index.get_indexer(ours.items.index)
    if (rows >= 0).all():
        theirs = theirs.take(rows)
    return (
        (fit.kind.claim, fit.method, fit.axes) == (other.kind.claim, other.method, other.axes)
        and np.array_equal(fit.kind.points, other.kind.points)
        and all(np.array_equal(cells, theirs.cells[name]) for name, cells in ours.cells.items())
        and np.array_equal(ours.anchors, theirs.anchors)
        and np.array_equal(ours.weight, theirs.weight)
        and ours.systems == theirs.systems
        and (not ours.systems or np.array_equal(ours.items["system"], theirs.items["system"]))
        and count_calls(fit) == count_calls(other)
        and (fit.method != "calibrated" or np.array_equal(fit.estimates.confusion, other.estimates.confusion))
    )
