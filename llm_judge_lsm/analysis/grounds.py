"""What a fit's figures rest on, each checked where the data allow. Summaries, screens and gates all read this."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from llm_judge_lsm.core.clusters import SAME_TEXT, case_columns
from llm_judge_lsm.core.estimates import CALIBRATED, OUTDATED, POOLED
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import text_columns
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.models.coverage import coverage_of
from llm_judge_lsm.models.unknown import never_judged, rests_on_calibration, without_labels

from .gold_checks import PICKED, against_ppi
from .intervals import remembered

# The codes of findings, beside PICKED, that a ground reads
NEW_ITEMS, UNJUDGED, CLUSTERS = "new_items", "unjudged_items", "clusters"
JUDGE_CHANGED, SAME_JUDGE, JUDGE_UNRECORDED = "judge_changed", "same_judge", "judge_unrecorded"
JUDGES_DIFFER, ABSENT_CASES, BY_ID, BY_TEXT = "judges_differ", "absent_cases", "gold_by_id", "gold_by_text"
UNTESTED, UNSOUND = "calibration_untested", "calibration_unsound"

WEIGHS_LABELS = ("robust", CALIBRATED)  # the methods that do
COUNTS_CLUSTERS = (*WEIGHS_LABELS, "uncorrected", "by_label")
ENOUGH_OF_EACH_RUN = 30  # labels, to compare runs that had different judges
HARDLY_EVER = 0.01  # the share of the items on which repeats differ
ABOUT_AS_MANY = 0.8  # the share of their number that labels or items are worth, down to which a method may ignore it


class State(StrEnum):
    HOLDS = "holds"
    BROKEN = "broken"
    UNCHECKED = "cannot be checked"


@dataclass(frozen=True)
class Ground:
    name: str
    assumes: str
    state: State
    evidence: str  # with the remedy, where there is one
    allowed_for: bool = False  # it is broken, and the figures take that into account

    @property
    def stops_a_gate(self) -> bool:
        return self.state == State.BROKEN and not self.allowed_for


@dataclass(frozen=True)
class Assumption:
    name: str
    text: str

    def holds(self, evidence: str) -> Ground:
        return Ground(self.name, self.text, State.HOLDS, evidence)

    def unchecked(self, evidence: str) -> Ground:
        return Ground(self.name, self.text, State.UNCHECKED, evidence)

    def broken(self, evidence: str, allowed_for: bool = False) -> Ground:
        return Ground(self.name, self.text, State.BROKEN, evidence, allowed_for)


OF_THESE_ITEMS = Assumption("labels_of_these_items", "The labels are of these items")
A_SAMPLE = Assumption("labels_are_a_sample", "The labels are a sample of these items")
THIS_JUDGE = Assumption("same_judge", "The calibration's judge is this judge")
ONE_JUDGE = Assumption("same_judge", "The runs had the same judge")
ERRS_AS_BEFORE = Assumption("same_errors", "The judge errs as it did")
VOTES_SHOW_ERRORS = Assumption("errors_measured", "The verdicts show the truth")
NOTHING_MISSING = Assumption("nothing_missing", "Nothing is missing")
SAME_OUTPUTS = Assumption("same_outputs", "Outputs with the same text are the same")
INDEPENDENT = Assumption("independent_items", "The items are independent")
LIKE_THE_TRAFFIC = Assumption("items_stand_for_traffic", "The items stand for the traffic")


@remembered
def grounds_of(fit: Fit) -> list[Ground]:
    grounds = []
    if fit.tally.labelled and not fit.borrows_errors:
        grounds += [_of_these_items(fit), _a_sample(fit)]
    if fit.method == CALIBRATED or fit.found(JUDGE_CHANGED):
        grounds.append(_this_judge(fit))
    if fit.found(JUDGES_DIFFER):
        labels = min((fit.tally.anchors[rows] >= 0).sum() for rows in fit.tally.joined_runs)
        grounds.append(ONE_JUDGE.broken(fit.said(JUDGES_DIFFER), allowed_for=bool(labels >= ENOUGH_OF_EACH_RUN)))
    if fit.method == CALIBRATED:
        grounds.append(_errs_as_before(fit))
    elif not fit.tally.labelled:
        grounds.append(VOTES_SHOW_ERRORS.unchecked("With no labels, a mistake that all the votes share goes unseen."))
    return [*grounds, _nothing_missing(fit), _independent(fit), _like_the_traffic(fit)]


def is_stopped(grounds: Iterable[Ground]) -> bool:
    return any(ground.stops_a_gate for ground in grounds)


def findings_on_the_items(fit: Fit) -> Iterator[Finding]:
    """What the grounds show of the items, for those who read only the warnings and notes."""
    if text := _unspoken_for(fit):
        yield warning(NEW_ITEMS, text)
    if (missing := _nothing_missing(fit)).state == State.BROKEN:
        yield warning(UNJUDGED, missing.evidence)
    if (independent := _independent(fit)).state == State.BROKEN:
        yield (note if independent.allowed_for else warning)(CLUSTERS, independent.evidence)


@remembered
def unmeasured(fit: Fit) -> bool:
    """Whether, by whatever method, some run rests only on judges whose errors nothing has measured."""
    if not fit.corrected:
        return True
    if fit.method == CALIBRATED:
        return False
    runs = [fit.tally] if len(fit.tally.joined_runs) == 1 else list(map(fit.tally.take, fit.tally.joined_runs))
    is_measured = np.any([run.n.any(axis=0) & _is_identified(run) for run in runs], axis=0)
    return not all(run.n[:, is_measured].any() for run in runs)


def _is_identified(tally: Tally) -> bool:
    """Repeats that hardly ever differ are one verdict, and so are judges that never do."""
    if tally.labelled:
        return True
    single = tally.without_copies(HARDLY_EVER)
    first_with = {single.counts[:, judge].tobytes(): judge for judge in range(len(single.judges))}
    return single.of_judges(np.array(list(first_with.values()))).identified


# Labels


def _of_these_items(fit: Fit) -> Ground:
    if fit.outdated:
        return OF_THESE_ITEMS.unchecked("The release that made this result did not record it.")
    if fit.found(BY_ID):
        return OF_THESE_ITEMS.unchecked("They were matched by their ids alone, with no text to compare.")
    texts = text_columns(fit.tally.items)
    if fit.found(BY_TEXT) and texts and all(Heading(name).names("input") for name in texts):
        return OF_THESE_ITEMS.unchecked(
            "Only their inputs could be compared. Name the outputs with --column output=NAME."
        )
    return OF_THESE_ITEMS.holds("Each stands beside its item, or has its text.")


def _a_sample(fit: Fit) -> Ground:
    if signs := fit.said(PICKED, "drift" if fit.method == "by_label" else ""):
        return A_SAMPLE.broken(signs)
    if not fit.estimates.uses_labels:
        return A_SAMPLE.unchecked("They are taken to be like the other items of their class.")
    coverage = coverage_of(fit.tally, fit.options.gold_design)
    weights = coverage.weights[fit.tally.anchors >= 0]
    is_uneven = weights.sum() ** 2 / (weights @ weights) < ABOUT_AS_MANY * len(weights)
    if is_uneven and (fit.outdated or fit.method not in WEIGHS_LABELS):
        return A_SAMPLE.broken(f"They lie more thickly in some parts of the log. {_way_to_allow_for_it(fit)}")
    if text := _unspoken_for(fit):
        return A_SAMPLE.broken(text, allowed_for=not fit.outdated)
    if coverage.unrecorded:
        return A_SAMPLE.unchecked(
            f"Nothing records the log that {count(coverage.unrecorded, 'label')} came from, so a change since may go "
            "unseen. Sheets from --sample and from judge-lsm label record it."
        )
    return A_SAMPLE.holds("The sheets hold every item that a sample of this log would.")


def unknown_share(fit: Fit) -> float:
    """The share of the items for which no label speaks, where the rate rests on labels."""
    if not fit.estimates.uses_labels:
        return 0
    return without_labels(fit.tally, coverage_of(fit.tally, fit.options.gold_design)).share(fit.tally.weight)


def _unspoken_for(fit: Fit) -> str:
    if not (share := unknown_share(fit)):
        return ""
    coverage = coverage_of(fit.tally, fit.options.gold_design)
    why = "like the rows that were skipped" if coverage.has_only_skips else "new or changed since the labels were drawn"
    text = f"Up to about {max(share, 0.01):.0%} of the items are {why}. No label speaks for them, so their rate "
    text += (
        "is the calibration's. " if rests_on_calibration(fit.estimates) else "counts as unknown, and widens the range. "
    )
    text += "judge-lsm label and --sample draw from them next."
    if coverage.unrecorded and not coverage.sample_size:
        text += f" If the labels are a sample of the whole log, say {option('gold_design', 'random')}."
    return text


# Calibrations


def _this_judge(fit: Fit) -> Ground:
    if fit.found(JUDGE_CHANGED):
        return THIS_JUDGE.broken(fit.said(JUDGE_CHANGED), allowed_for=fit.method != CALIBRATED)
    if fit.found(SAME_JUDGE):
        return THIS_JUDGE.holds(fit.said(SAME_JUDGE))
    return THIS_JUDGE.unchecked(fit.said(JUDGE_UNRECORDED) or "The release that made this result did not record it.")


def _errs_as_before(fit: Fit) -> Ground:
    if signs := fit.said("drift", UNSOUND, PICKED if fit.outdated else ""):
        return ERRS_AS_BEFORE.broken(signs)
    if fit.found(OUTDATED):
        return ERRS_AS_BEFORE.broken(fit.said(OUTDATED), allowed_for=True)
    if fit.found(POOLED):
        return ERRS_AS_BEFORE.holds(fit.said(POOLED))
    if fit.outdated and any(against_ppi(fit)):
        return ERRS_AS_BEFORE.broken(f"Its own labels contradict it. {_way_to_allow_for_it(fit)}")
    return ERRS_AS_BEFORE.unchecked(fit.said(UNTESTED) or "No fresh labels tested it.")


# Items


def _nothing_missing(fit: Fit) -> Ground:
    unjudged, lost = fit.tally.items.index[~fit.tally.answered], never_judged(fit.tally).share(fit.tally.weight)
    if not len(unjudged) and not lost:
        return NOTHING_MISSING.holds("Every item has a verdict.")
    text = f"{count(len(unjudged), 'item')} got no verdict at all: {listing(unjudged, 3)}. " if len(unjudged) else ""
    if lost:
        text += f"{max(lost, 0.01):.0%} of the outputs failed, and were never judged. "
    if fit.outdated:
        return NOTHING_MISSING.broken(text + _way_to_allow_for_it(fit))
    text += "Calls seldom fail at random, so their rate counts as unknown, and widens "
    text += "the range." if fit.corrected else "the true range and any gate. The raw rate is that of the rest."
    return NOTHING_MISSING.broken(text, allowed_for=True)


def _independent(fit: Fit) -> Ground:
    tally = fit.tally
    sizes = np.bincount(tally.clusters_within_systems)
    if sizes.max() < 2:
        if text_columns(tally.items) or case_columns(tally.items):
            return INDEPENDENT.holds("No two of one system share a case, a conversation or their text.")
        return INDEPENDENT.unchecked("They have no text, and name no case or conversation.")
    shared = " or ".join(tie if tie == SAME_TEXT else f"a {quote(tie)}" for tie in tally.clusters.ties)
    text = f"Items that share {shared} rise and fall together, so the {len(tally.items):,} items count as "
    text += f"{count(len(tally.clusters), 'cluster')}."
    matters = len(sizes) < ABOUT_AS_MANY * len(tally.items)
    if matters and (fit.method not in COUNTS_CLUSTERS or (fit.outdated and tally.clusters.ties != ("case",))):
        return INDEPENDENT.broken(f"{text} {_way_to_allow_for_it(fit)}")
    return INDEPENDENT.broken(f"{text} The ranges allow for that.", allowed_for=True)


def _like_the_traffic(fit: Fit) -> Ground:
    if fit.found("weighted"):
        return LIKE_THE_TRAFFIC.holds(fit.said("weighted"))
    return LIKE_THE_TRAFFIC.unchecked("Each counts the same. If some stand for more, use --column weight=NAME.")


def _way_to_allow_for_it(fit: Fit) -> str:
    if fit.outdated:
        return "The release that made this result did not allow for that: fit the verdicts again."
    return f"The method {fit.method} does not allow for that, so its ranges are too narrow: leave out `method=`."
