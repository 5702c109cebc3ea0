"""Warnings and broken grounds, for a reader who will run nothing.

A finding's own text may quote an item or offer a command, so each is told here afresh, by its code.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from llm_judge_lsm.analysis.grounds import Ground, State, is_stopped
from llm_judge_lsm.core.doubts import doubts_in
from llm_judge_lsm.core.estimates import UNCORRECTED
from llm_judge_lsm.core.findings import UNSURE, Finding, Severity
from llm_judge_lsm.core.words import count

MOST_READINGS = 2  # other ones, whose figures are given
MEANINGS = {  # each with the codes of the warnings, and the names of the grounds, that it tells of
    "The labels may be of other outputs than these.": "labels_of_these_items gold_copied",
    "The labels are not a fair sample of all the items.": "labels_are_a_sample gold_not_random new_items",
    "The labels may have been picked, and not drawn at random.": "gold_balanced gold_by_verdict sheet_altered",
    "The labels leave a kind of item, or a system, unchecked.": "one_sided_gold unlabelled_system",
    "Some or all of the labels went unused.": "gold_unused gold_empty",
    "The judge's prompt has seen labelled items, which flatters it.": "leaked_gold",
    "The people who labelled often disagree with each other.": "raters_disagree",
    "The judge was changed along the way, so its verdicts may not be comparable.": (
        "same_judge judge_changed judges_differ namesake"
    ),
    "The earlier check of the judge does not hold for these items.": (
        "same_errors drift only_gold calibration_unsound calibration_outdated"
    ),
    "The verdicts moved even on outputs that did not change.": "same_outputs same_outputs_moved",
    "Some items are missing or have no verdict, and they may be the bad ones.": (
        "nothing_missing unjudged_items absent_cases"
    ),
    "Some items are related, so they tell less than their number suggests.": "independent_items clusters",
    "Part of the input was left out.": "run_passed_over criterion_left_out judge_left_out other_outputs unread_column",
    "A judge may be no better than a guess.": "guessing_judge",
    "The judge passes nearly everything, so its approval may say little.": "lenient_judge",
    "A model graded its own outputs, and may favour them.": "self_grading",
    "Each pair was shown in one order only, and judges often prefer a place.": "one_order",
    "Some verdicts repeat others, and are no second opinion.": "cached_repeats duplicate_judges",
    "The scale may be upside down: a higher figure may be the worse one.": "fault_is_positive upside_down opposed",
    "The judge may have used another scale than the one that was read.": "mixed_scales class_never_given",
    "The figures rest on an assumption that the data do not prove.": "assumption rests_on_priors",
    "The labels speak against an assumption that the figures rest on.": "assumption_doubted",
    "The statistical model suits these data badly, so the figures are rough.": "misfit sampler second_mode against_ppi",
    "The runs may be in the wrong order.": "order",
    "The figure is of several systems together.": "systems_pooled",
}
ASSUMED = {  # by a ground's name, where its own words are too terse
    "labels_of_these_items": "the labels are of these very outputs",
    "labels_are_a_sample": "the labelled items were drawn at random",
    "same_judge": "the judge is the one that was checked",
    "same_errors": "the judge still errs as it did when it was checked",
    "errors_measured": "the judge has no blind spot",
    "same_outputs": "every output is new",
    "independent_items": "the items are unrelated to each other",
    "items_stand_for_traffic": "the items are like those of real use",
}
BY_CODE = {code: meaning for meaning, codes in MEANINGS.items() for code in codes.split()}


@dataclass(frozen=True)
class Caveats:
    findings: list[Finding]
    grounds: list[Ground]

    @property
    def are_grave(self) -> bool:
        """Whether the input may have been misread, or a ground is broken and not allowed for."""
        return bool(doubts_in(self.findings)) or is_stopped(self.grounds)

    @property
    def warnings(self) -> list[str]:
        """The gravest first. What has no plain words is still counted."""
        stopping = [ground for ground in self.grounds if ground.stops_a_gate]
        warned = [each for each in self.findings if each.severity is Severity.WARNING]
        lines = [
            *self._doubts,
            *map(_broken, stopping),
            *(BY_CODE[each.code] for each in warned if each.code in BY_CODE),
        ]
        if others := {each.text for each in warned if each.code not in (*BY_CODE, UNSURE, UNCORRECTED)}:
            lines.append(f"The full report has {count(len(others), 'more warning')} about this input.")
        return list(dict.fromkeys(lines))

    @property
    def notes(self) -> list[str]:
        """The broken grounds that raised no warning, and those that cannot be checked."""
        broken = (_broken(ground) for ground in self.grounds if ground.state is State.BROKEN)
        lines = [f"{text} The ranges allow for that." for text in dict.fromkeys(broken) if text not in self.warnings]
        if unchecked := _assumed(ground for ground in self.grounds if ground.state is State.UNCHECKED):
            lines.append(f"Taken on trust, as nothing here can check it: {unchecked}.")
        return lines

    @property
    def _doubts(self) -> list[str]:
        doubts = doubts_in(self.findings)
        if not doubts:
            return []
        figures = list(dict.fromkeys(rival.figure for doubt in doubts for rival in doubt.rivals if rival.figure))
        others = [f"Another reading gives {figure}." for figure in figures[:MOST_READINGS]]
        if figures[MOST_READINGS:]:
            others.append("The full report has more.")
        return [" ".join(["The input may have been misread, and nobody has confirmed the reading.", *others])]


def _broken(ground: Ground) -> str:
    return BY_CODE.get(ground.name) or f"The figures assume that {_assumed([ground])}, and that is not so."


def _assumed(grounds: Iterable[Ground]) -> str:
    return "; ".join(dict.fromkeys(ASSUMED.get(ground.name, ground.assumes.lower()) for ground in grounds))
