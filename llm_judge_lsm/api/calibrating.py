"""Verdicts under a calibration: whether it is of these judges, and whether any of their labels are news to it."""

from collections.abc import Iterator
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.claims import unmeasured
from llm_judge_lsm.analysis.grounds import (
    A_SAMPLE,
    JUDGE_CHANGED,
    JUDGE_UNRECORDED,
    SAME_JUDGE,
    UNSOUND,
    UNTESTED,
    grounds_of,
)
from llm_judge_lsm.core.findings import Finding, detail, note, warning
from llm_judge_lsm.core.fit import Evidence, Fit
from llm_judge_lsm.core.setups import Setup, setups_in
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.texts import asked_and_answered
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.models.problem import Calibration
from llm_judge_lsm.reading.merging import cases


def for_these_judges(calibration: Fit, evidence: Evidence) -> tuple[Fit, Evidence]:
    """The calibration with its judges under today's names, and the evidence of those that it knows."""
    _require_the_same_question(calibration, evidence)
    calibration = _under_todays_names(calibration, evidence.tally)
    old, new = calibration.tally, evidence.tally
    is_known = new.judges.index.isin(old.judges.index)
    if not is_known.all():
        text = f"The calibration does not know {listing(new.judges.index[~is_known])}"
        if not is_known.any():
            raise InputError(f"{text}. It knows {listing(old.judges.index)}. Name the judges alike, or calibrate anew.")
        evidence = Evidence(new.of_judges(np.flatnonzero(is_known)), evidence.reading)
        evidence = evidence.saying(warning("judge_left_out", f"{text}, whose verdicts were left out."))
    return calibration, evidence.saying(_on_the_setups(old, evidence.tally), *_on_its_own_grounds(calibration))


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


def _on_its_own_grounds(calibration: Fit) -> Iterator[Finding]:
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
    if len({name.casefold() for name in criteria if name}) > 1:
        raise InputError(
            f"The calibration and the verdicts answer different criteria: {listing(criteria)}. Calibrate each one."
        )


def _under_todays_names(calibration: Fit, new: Tally) -> Fit:
    """A judge that only has another name is known by its model and all else that is recorded of it."""
    old = calibration.tally
    before, now = setups_in(old.judges, old.items), setups_in(new.judges, new.items)
    names = {}
    for name in now.keys() - before.keys():
        alike = [other for other in before.keys() - now.keys() if before[other] == now[name]]
        if len(alike) == 1 and "model" in now[name] and list(now.values()).count(now[name]) == 1:
            names[alike[0]] = name
    return replace(calibration, tally=replace(old, judges=old.judges.rename(index=names))) if names else calibration


def _on_the_setups(old: Tally, new: Tally) -> Finding:
    before, now = setups_in(old.judges, old.items), setups_in(new.judges, new.items)
    if changes := [change for name in now for change in _changes(name, before[name], now[name])]:
        text = f"The judge is not the calibration's: {'; '.join(changes[:3])}. Label about 30 of these items, and pass "
        text += "them as `gold=`."
        if any(" model " in change for change in changes):
            text += f" If that model wrote the outputs, and is no judge, say {option('columns', {'system': 'model'})}."
        return warning(JUDGE_CHANGED, text)
    unrecorded = [
        part for part in ("model", "prompt") if any(part not in now[n].keys() & before[n].keys() for n in now)
    ]
    if unrecorded:
        columns = " and ".join(quote(f"judge_{part}") for part in unrecorded)
        return detail(JUDGE_UNRECORDED, f"Its {' and '.join(unrecorded)} cannot be compared. Log {columns} in both.")
    return detail(SAME_JUDGE, "The judge has the calibration's model, prompt and parameters.")


def _changes(judge: str, before: Setup, now: Setup) -> Iterator[str]:
    for setting in sorted(before.keys() & now.keys()):
        if before[setting] != now[setting]:
            then, today = listing(before[setting], 2), listing(now[setting], 2)
            yield f"the {setting} of {quote(judge)} was {then}, and is {today}"


def _reused_labels(old: Tally, new: Tally) -> int:
    """How many of the calibration's labels stand in the new tally, on the same texts, or else the same cases."""
    by_text = all(asked_and_answered(tally.items) for tally in (old, new))

    def labels(tally: Tally) -> pd.MultiIndex:
        rows = np.flatnonzero(tally.anchors >= 0)
        names = tally.fingerprints[rows] if by_text and len(rows) else cases(tally)[rows]
        return pd.MultiIndex.from_arrays([names, tally.anchors[rows]])

    return int(labels(new).isin(labels(old)).sum()) if new.labelled and old.labelled else 0
