"""Verdicts under a calibration: whether it is of these judges, and whether any of their labels are news to it."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.grounds import (
    A_SAMPLE,
    ENOUGH_OF_EACH_RUN,
    JUDGE_CHANGED,
    JUDGE_UNRECORDED,
    JUDGES_DIFFER,
    SAME_JUDGE,
    UNSOUND,
    UNTESTED,
    grounds_of,
    unmeasured,
)
from llm_judge_lsm.core.findings import Finding, detail, note, warning
from llm_judge_lsm.core.fit import Evidence, Fit, Reading
from llm_judge_lsm.core.schema import FINGERPRINT
from llm_judge_lsm.core.setups import UNCLAIMED, changes, joint_setup, setups_in
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import asked_and_answered
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import Calibration
from llm_judge_lsm.reading.gold.criterion import criteria_for_topic
from llm_judge_lsm.reading.merging import cases


def for_these_judges(calibration: Fit, evidence: Evidence) -> tuple[Fit, Evidence]:
    """The calibration with its judges under today's names, and the evidence of those that it knows."""
    _require_the_same_question(calibration, evidence)
    calibration = _under_todays_names(calibration, evidence.tally)
    old, new = calibration.tally, evidence.tally
    is_known = new.judges.index.isin(old.judges.index)
    if not is_known.any() and new.labelled:
        text = f"The calibration knows only {listing(old.judges.index)}, and so was set aside."
        return calibration, evidence.saying(warning(JUDGE_CHANGED, text))
    if not is_known.all():
        text = f"The calibration does not know {listing(new.judges.index[~is_known])}"
        if not is_known.any():
            remedy = "Name the judges alike, or leave it out and label 30 of these items."
            raise InputError(f"{text}. It knows {listing(old.judges.index)}. {remedy}")
        evidence = Evidence(new.of_judges(np.flatnonzero(is_known)), evidence.reading)
        evidence = evidence.saying(warning("judge_left_out", f"{text}, whose verdicts were left out."))
    return calibration, evidence.saying(_on_the_setups(old, evidence.tally), *on_its_own_grounds(calibration))


def as_a_prior(calibration: Fit, tally: Tally) -> Calibration | None:
    """None unless the tally has labels that the calibration was not made from."""
    reused = _reused_labels(calibration.tally, tally)
    if reused == tally.labelled:
        return None
    judges = calibration.tally.judges.index.get_indexer(tally.judges.index)
    news = max(1 - reused / max(calibration.tally.labelled, 1), 0.01)
    return Calibration(calibration.estimates.confusion[:, judges].astype(float), calibration.estimates.shares, news)


def untested(made: date | None) -> Finding:
    days = made and (date.today() - made).days
    age = (
        "Its age is not recorded"
        if made is None
        else f"It was made on {made}, {count(days or 0, 'day')} before this fit"
    )
    return note(
        UNTESTED,
        f"No fresh labels test the calibration. {age}, and the judge may favour a system that is new since. "
        "Label about 30 of these items, and pass them as `gold=` beside it.",
    )


def on_its_own_grounds(calibration: Fit) -> Iterator[Finding]:
    """What would stop a gate on the calibration's own labels stops one that borrows from them."""
    if unmeasured(calibration):
        yield warning(UNSOUND, "The calibration has no labels, and its votes are copies. Label 30 of its items.")
    for ground in grounds_of(calibration):
        if ground.name == A_SAMPLE.name and ground.stops_a_gate:
            yield warning(UNSOUND, f"In the calibration: {ground.evidence}")


def _require_the_same_question(calibration: Fit, evidence: Evidence) -> None:
    if not calibration.kind.agrees_with(evidence.kind):
        raise InputError(
            f"The calibration is for the verdicts {listing(calibration.kind.classes)}, but these are "
            f"{listing(evidence.kind.classes)}. Read both in the same way."
        )
    criteria = [calibration.reading.asks_about, evidence.reading.asks_about]
    if not _are_one_question(calibration.reading, evidence.reading):
        raise InputError(
            f"The calibration and the verdicts answer different criteria: {listing(criteria)}. Calibrate each one."
        )


def _are_one_question(old: Reading, new: Reading) -> bool:
    """A column's name is often short for its criterion."""
    if not (old.asks_about and new.asks_about) or old.asks_about == new.asks_about:
        return True
    topic, other = (old.topic, new.asks_about) if old.topic else (new.topic, old.asks_about)
    return bool(topic and criteria_for_topic(topic, [other]))


def _under_todays_names(calibration: Fit, new: Tally) -> Fit:
    """A judge that only has another name is known by its model and all else that is recorded of it."""
    old = calibration.tally
    before, now = setups_in(old.judges, old.items), setups_in(new.judges, new.items)
    names = {}
    for name in now.keys() - before.keys():
        alike = [
            other
            for other in before.keys() - now.keys()
            if before[other].keys() == now[name].keys() and not any(changes(before[other], now[name]))
        ]
        if len(alike) == 1 and "model" in now[name] and list(now.values()).count(now[name]) == 1:
            names[alike[0]] = name
    return replace(calibration, tally=replace(old, judges=old.judges.rename(index=names))) if names else calibration


def _on_the_setups(old: Tally, new: Tally) -> Finding:
    before, now = setups_in(old.judges, old.items), setups_in(new.judges, new.items)
    for name in now:
        if differences := list(changes(before[name], now[name])):
            text = f"{quote(name)} is not the calibration's judge: {'; '.join(differences)}. "
            if new.labelled:
                return warning(JUDGE_CHANGED, f"{text}So the calibration was set aside.")
            text += "Label about 30 of these items, and pass them as `gold=`."
            if UNCLAIMED in now[name]:
                text += f" If that is the system's, and not the judge's, say {option('columns', {'system': 'NAME'})}."
            return warning(JUDGE_CHANGED, text)
    wanted = {"model", "prompt"}.union(*now.values(), *(before[name] for name in now)) - {UNCLAIMED}
    if unrecorded := sorted(part for part in wanted if any(part not in now[n].keys() & before[n].keys() for n in now)):
        text = f'Not both logs record its {" and ".join(unrecorded)}, in a column such as "judge_model".'
        return detail(JUDGE_UNRECORDED, text)
    return detail(SAME_JUDGE, "The judge has the calibration's model, prompt and parameters.")


def on_the_runs_judges(runs: Mapping[str, Tally]) -> Iterator[Finding]:
    """A warning where systems that are compared had different judges, as then the change may be the judge's."""
    (name, now), *others = [
        (name, joint_setup(setups_in(run.judges, run.items).values())) for name, run in runs.items()
    ]
    for other, before in others:
        if differences := list(changes(before, now, only_if_claimed=True)):
            yield warning(
                JUDGES_DIFFER,
                f"From {quote(other)} to {quote(name)}, the judge changed: {'; '.join(differences)}. Have one judge "
                f"grade both, or label at least {ENOUGH_OF_EACH_RUN} items of each.",
            )


def _reused_labels(old: Tally, new: Tally) -> int:
    """How many of the calibration's labels stand in the new tally, on the same items and with the same verdicts."""
    by_text = FINGERPRINT in old.items or all(asked_and_answered(tally.items) for tally in (old, new))

    def labels(tally: Tally) -> pd.MultiIndex:
        rows = np.flatnonzero(tally.anchors >= 0)
        names = tally.fingerprints[rows] if by_text and len(rows) else cases(tally)[rows]
        return pd.MultiIndex.from_arrays([names, tally.anchors[rows], tally.commonest[rows]])

    return int(labels(new).isin(labels(old)).sum()) if new.labelled and old.labelled else 0
