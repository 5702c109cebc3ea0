"""Whether a gate that passes under the best reading of its input passes under each of the others too."""

from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from llm_judge_lsm.analysis.change import Difference
from llm_judge_lsm.analysis.claims import PASSED, UNSURE, Claim, Objection, worst
from llm_judge_lsm.analysis.grounds import Ground, is_stopped
from llm_judge_lsm.core.doubts import Doubt, Way, doubts_in
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.display.text import rulings

from .rivals import NoAnswer, Trials, key_of
from .runs import Runs


@dataclass(frozen=True, eq=False)
class Tested:
    """The claims on one criterion, under one reading."""

    runs: Runs
    claims: list[Claim]
    fits: list[Fit]
    differences: list[Difference]  # from any baseline
    grounds: list[Ground]
    is_lenient: bool  # a build gets through without enough evidence

    @property
    def status(self) -> str:
        return worst([claim.status for claim in self.claims])

    @property
    def passes(self) -> bool:
        return self.status == PASSED or (self.is_lenient and self.status == UNSURE and not is_stopped(self.grounds))

    @property
    def doubts(self) -> list[Doubt]:
        """A calibration's are in the fits alone."""
        records = [*self.runs.evidence.values(), *self.fits]
        return doubts_in(finding for record in records for finding in record.reading.findings)


Outcome = Mapping[str, Tested]  # by criterion


def objections(best: Outcome, trials: Trials[Outcome]) -> dict[str, list[Objection]]:
    """For each criterion that passed, the readings under which it does not, or which could not be tried."""
    found: dict[str, list[Objection]] = {name: [] for name, tested in best.items() if tested.passes}
    if not found:
        return {}
    for name in found:
        found[name] += [rulings.untried(doubt) for doubt in best[name].doubts if not doubt.can_be_tried]
    known = {doubt for tested in best.values() for doubt in tested.doubts}
    in_doubt = {name: {key_of([way]) for _, way in _rivals({name: best[name]})} for name in found}

    for ways, kept, outcome in _readings(best, trials):
        for name, objections_so_far in found.items():
            is_explained = len(ways) > 1 and objections_so_far
            if key_of(ways[:1]) not in in_doubt[name] or is_explained:
                continue
            if objection := _objection(name, ways, kept, outcome, best, known):
                objections_so_far.append(objection)
        if len(ways) > 1 and all(found.values()):
            break
    return found


def _readings(
    best: Outcome, trials: Trials[Outcome]
) -> Iterator[tuple[tuple[Way, ...], Way | None, Outcome | NoAnswer]]:
    """Each rival, and then each with the rivals that are left under it. With each comes the way that rules it out."""
    waiting = deque[tuple[tuple[Way, ...], Way | None]](((way,), doubt.taken) for doubt, way in _rivals(best))
    seen = set()
    while waiting:
        ways, kept = waiting.popleft()
        key = key_of(ways[:1]), key_of(ways)
        if key in seen:
            continue
        seen.add(key)
        outcome = trials.under(*ways)
        if outcome is None:
            continue
        yield ways, kept, outcome
        if not isinstance(outcome, NoAnswer):
            waiting.extend(((*ways, way), kept) for _, way in _rivals(outcome))


def _rivals(outcome: Outcome) -> list[tuple[Doubt, Way]]:
    doubts = [doubt for tested in outcome.values() for doubt in tested.doubts if doubt.can_be_tried]
    return [(doubt, way) for doubt in doubts for way in doubt.rivals]


def _objection(
    criterion: str, ways: Sequence[Way], kept: Way | None, outcome: Outcome | NoAnswer, best: Outcome, known: set[Doubt]
) -> Objection | None:
    if isinstance(outcome, NoAnswer):
        lead = "the claim cannot be tested." if outcome.was_tried else "the gate may not pass: that was not tried."
        return rulings.objection(ways, kept, UNSURE, f"{lead} {outcome.reason}")
    # Where the rival has other criteria than the best reading, each of those may be this one.
    names = [name for name in outcome if name == criterion or name not in best]
    if not names:
        return rulings.objection(ways, kept, UNSURE, "this criterion is not among the verdicts.")
    for name in names:
        tested = outcome[name]
        if not tested.passes:
            why = rulings.shortfall(tested.claims, tested.fits, name if name != criterion else "")
            return rulings.objection(ways, kept, tested.status, why)
        for doubt in tested.doubts:
            if not doubt.can_be_tried and doubt not in known:
                return rulings.objection(ways, kept, UNSURE, f"another doubt arises. {doubt}")
    return None
