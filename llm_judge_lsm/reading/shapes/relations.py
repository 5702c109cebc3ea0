"""What several files of the same items are to one another: repeats, judges, criteria, systems or people."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from llm_judge_lsm.core.cells import name_for
from llm_judge_lsm.core.columns import TEXT, by_value
from llm_judge_lsm.core.doubts import Way, unsure
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import CRITERION, JUDGE, MANNER, REPEAT, SYSTEM, Heading
from llm_judge_lsm.core.schema import SYSTEMS
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.reading.files.headers import filled
from llm_judge_lsm.reading.roles.layout import columns_option
from llm_judge_lsm.reading.roles.people import is_person

from .lengthening import LABEL
from .overlap import FEW, FEWEST_LABELS, Overlap, RowsByRun, common_text, differing, named_by_input, numbered_by_text
from .settings import alike_in_outputs, fixed_roles, with_settings_placed

ROLES = {  # that the runs may play, as a sentence speaks of each; the first wins a tie
    "system": "a system's outputs",
    "repeat": "a repeat of one judge",
    "judge": "a judge",
    "item": "about other items",
    "criterion": "a criterion",
}
# fmt: off
EVIDENCE = {                # system  repeat  judge  item  criterion
    "at the outset":            (  0,     2,     0,   -1,   -4),
    "same inputs":              (  0,     0,     0,   -9,    0),
    "other inputs":             (-20,   -20,   -20,   20,  -20),
    "same outputs":             ( -5,     0,     0,   -9,    0),
    "other outputs":            (  2,    -4,   -20,    0,  -20),
    "same gold":                ( -4,     0,     0,   -9,   -2),
    "other gold":               (  3,   -20,   -20,    1,    3),
    "other rates":              (  1,    -7,     1,    0,    1),
    "perhaps other rates":      (  0,    -1,     0,    0,    0),
    "unrelated verdicts":       (  1,    -2,    -2,    1,    0),
    "related verdicts":         (  0,     0,     0,   -5,    0),
    "close verdicts":           ( -1,     0,     0,    0,    0),
    "few common items":         ( -9,     2,     0,   -3,    0),
    "no ids":                   (  0,     0,     0,    3,    0),
    "no ids, other sizes":      (  0,     0,     0,    3,    0),
    "labels for other items":   (  0,    -9,     0,    9,    0),
    "same judges named":        (  0,     0,    -2,    0,    0),
    "other judges named":       (  0,     2,   -20,    0,  -20),
    "same systems named":       (  0,     3,     0,    0,    0),
    "same systems logged":      (  0,     3,     0,    0,    0),
    "named as repeats":         (  0,     6,     0,    0,    0),
    "named as versions":        (  4,    -3,     3,   -2,    0),
    "named as models":          (  3,    -3,     3,   -2,    0),
    "named as judges":          (  0,     0,     5,    0,    0),
    "named as criteria":        (  0,     0,     0,    0,   10),
    "named as parts":           ( -3,     0,     0,    4,    0),
    "named as a calibration":   (-20,     0,   -20,    0,  -20),
}
# fmt: on
SPEAK_FOR_THEMSELVES = {"other judges named", "named as a calibration"}
CLEAR_LEAD = 2  # points, by which a role must lead another to leave no doubt
RULED_OUT = -12  # points, at which a role is not worth offering
SELDOM, HARDLY_EVER = 0.01, 0.001  # how often true repeats differ so much in their rates
RELATED = 0.3  # one judge's verdicts on the same items correlate more than this
CLOSE = 0.6  # and its verdicts on two systems' outputs seldom more than this

VERSION = frozenset(("v", "ver", "version", "variant", "prompt", "model", "system", "exp", "experiment", "checkpoint"))
PART = frozenset(("part", "shard", "batch", "chunk", "page", "split", "fold", "train", "dev", "val", "validation"))
COUNTED = VERSION | PART | JUDGE  # words whose number counts them, and not their repeats
NUMBERED = re.compile(r"(\w+) (?=(\d{1,5}|[a-e])\b)")  # as "v 2" or "part b"


@dataclass(frozen=True)
class Known:
    """What is known of the runs, beside their rows."""

    told: Mapping[str, object]  # the user's `columns=`
    numbered: Collection[str]  # the runs that had no ids, so that their items go by their rows
    logged: bool  # whether a harness or `read` named some run's columns
    topics: Mapping[str, str]  # by run, what its column of verdicts was called


def related(runs: RowsByRun, known: Known) -> tuple[RowsByRun, list[Finding]]:
    """The runs with their names in the role that they play, and a note of it or a doubt about it."""
    roles_told = {role for role, column in known.told.items() if column == "run"}
    if "item" in roles_told and not any("run" in rows for rows in runs.values()):
        return _with_separate_ids(runs), []

    has_ids = not known.numbered
    if set(runs) <= set(known.numbered) and (column := common_text(runs)):
        runs, has_ids = numbered_by_text(runs, column), True

    labels = {name: rows for name, rows in runs.items() if "verdict" not in rows}
    people = [name for name, rows in runs.items() if name not in labels and is_person(name) and "gold" not in rows]
    findings = []
    if not roles_told and 0 < len(people) < len(runs) - len(labels):
        labels |= {name: runs[name].assign(gold=runs[name]["verdict"], rater=name, **{LABEL: True}) for name in people}
        findings.append(note("read_as", f"Read {listing(people)} as people's labels."))
    judged = {name: rows for name, rows in runs.items() if name not in labels}
    if len(judged) < 2:
        return (judged | labels, findings) if has_ids or roles_told else (_with_separate_ids(judged | labels), [])

    about_settings: list[Finding] = []
    if has_ids:
        judged, about_settings = with_settings_placed(judged, fixed_roles(known.told, known.logged))
    if roles_told:
        if "system" in roles_told and _share_inputs_alone(judged):
            judged = named_by_input(judged, "case")
        return judged | labels, about_settings
    judged, about_role = _in_likeliest_role(judged, has_ids, known)
    return judged | labels, [*about_settings, *about_role, *findings]


def _in_likeliest_role(runs: RowsByRun, has_ids: bool, known: Known) -> tuple[RowsByRun, list[Finding]]:
    by_input = _share_inputs_alone(runs)
    orders = [name for name in next(iter(runs.values())) if Heading(name).names("order")]  # of a pair's sides
    overlap = Overlap(named_by_input(runs, "item") if by_input else runs, within=["criterion", *SYSTEMS, *orders])
    if _name_their_runs(runs) or (overlap.is_empty and not _go_by_their_outputs(runs)):
        return runs if has_ids else _with_separate_ids(runs), []

    signs = _signs(runs, overlap, has_ids, known)
    share_ids = not (by_input or overlap.is_empty)
    points = _points(signs, runs, has_ids, share_ids)
    role, *others = sorted(points, key=lambda role: -points[role])
    others = [other for other in others if points[other] > RULED_OUT and _can_be_told(other, runs)]
    rivals = [other for other in others if points[role] - points[other] < CLEAR_LEAD]
    if rivals:
        findings = [_doubt(runs, signs, role, rivals)]
    elif role in ("repeat", "item") and not (has_ids and share_ids):
        findings = []
    else:
        findings = _notes(runs, signs, role, others)

    if role == "item":
        return _with_separate_ids(runs), findings
    if role == "repeat":
        return runs, findings
    names = _names_of_systems(runs, overlap) if role == "system" else {name: name for name in runs}
    if by_input:
        runs = named_by_input(runs, "case")
    return {name: _with_name(rows, role, names[name]) for name, rows in runs.items()}, findings


# The evidence


def _points(signs: set[str], runs: RowsByRun, has_ids: bool, share_ids: bool) -> dict[str, int]:
    """For each role that the runs can play. Of two that would give the same counts, only one is there."""
    points = dict(zip(ROLES, np.sum([EVIDENCE[sign] for sign in signs], axis=0).tolist(), strict=True))
    if any("criterion" in rows for rows in runs.values()):
        del points["criterion"]
    if not share_ids:  # other ids are other items, whatever else the runs are
        points = {"system": points["system"], "repeat": max(points["repeat"], points["item"])}
    elif not has_ids:  # row 1 of a repeat need not be the same item
        points["item"] = max(points["item"], points.pop("repeat"))
    elif "other outputs" in signs:  # only the column "output" tells an id's outputs apart
        outputs_split_items = all("output" in rows for rows in runs.values())
        del points["item" if outputs_split_items and points["repeat"] >= points["item"] else "repeat"]
    return points


def _signs(runs: RowsByRun, overlap: Overlap, has_ids: bool, known: Known) -> set[str]:
    """The lines of the evidence that apply."""
    signs = _signs_in_rows(runs, overlap, has_ids, known.logged)
    if signs & SPEAK_FOR_THEMSELVES:  # their names and their rates are bound to differ
        return signs
    signs |= _signs_in_names(list(runs))
    signs |= _signs_in_names([known.topics[name] for name in runs]) & {"named as criteria"}
    if "same judges named" in signs:
        signs.discard("named as judges")
    if not overlap.is_empty and (chance := overlap.chance_of_the_rates) < SELDOM:
        signs.add("other rates" if chance < HARDLY_EVER else "perhaps other rates")
    return signs


def _signs_in_rows(runs: RowsByRun, overlap: Overlap, has_ids: bool, logged: bool) -> set[str]:
    outputs, gold = differing(overlap.outputs), differing(overlap.gold)
    other_inputs, other_outputs = overlap.asks_other_questions, outputs > FEW
    correlation, error = overlap.correlation
    judges = {frozenset(rows["judge"].unique()) for rows in runs.values()}
    names_systems = all("system" in rows for rows in runs.values())
    may_be_systems = len(judges) == 1 or (not logged and all("model" in rows for rows in runs.values()))
    has_telling_gold = len(overlap.gold) >= FEWEST_LABELS and overlap.gold.nunique().max() > 1
    signs = {
        "at the outset": True,
        "same inputs": not other_inputs and overlap.inputs.iloc[:, 0].nunique() > len(overlap.inputs) / 2,
        "other inputs": other_inputs,
        "same outputs": outputs == 0,
        "other outputs": other_outputs,
        "same gold": gold == 0 and has_telling_gold and not other_outputs,
        "other gold": gold > FEW and not other_outputs,
        "unrelated verdicts": correlation + 1.64 * error < RELATED and may_be_systems and not other_outputs,
        "related verdicts": correlation > 3 * error,
        "close verdicts": correlation > CLOSE and not other_outputs,
        "few common items": 0 < overlap.share < 0.1,
        "no ids": not has_ids,
        "no ids, other sizes": not has_ids and len(set(overlap.sizes)) > 1,
        "labels for other items": len(judges) == 1 and _share_ids_by_accident(runs, overlap),
        "same judges named": len(judges) == 1 and judges != {frozenset(["judge"])},
        "other judges named": len(judges) > 1,
        "same systems named": names_systems,
        "same systems logged": names_systems and logged,
        "named as a calibration": any(map(_is_a_calibration, runs)),
    }
    return {sign for sign, is_seen in signs.items() if is_seen}


def _signs_in_names(names: list[str]) -> set[str]:
    """What the words in which the names differ say."""
    headings = [Heading(name) for name in names]
    telling = _telling_words(names)
    words = set.union(*telling)
    name_a_judge = all(heading.has(JUDGE) for heading in headings)
    signs = {
        "named as versions": bool(words & (VERSION | SYSTEM | {"candidate"})),
        "named as models": len({heading.model for heading in headings}) > 1,
        "named as judges": bool(words & (MANNER - VERSION)) or (name_a_judge and not words <= REPEAT - VERSION),
        "named as criteria": all(any(map(CRITERION.fullmatch, of_name)) for of_name in telling),
        "named as parts": bool(words & PART),
    }
    signs["named as repeats"] = words <= REPEAT and not any(signs.values())
    return {sign for sign, is_seen in signs.items() if is_seen}


def _telling_words(names: list[str]) -> list[set[str]]:
    """Each name's words that some other lacks, or has with another number: "v1" and "v2" differ in "v"."""
    terms = []
    for name in names:
        words = Heading(re.sub(r"(?<=\d)\.(?=\d)", "", name)).words  # version 1.2 has one number
        counted = {(word, number) for word, number in NUMBERED.findall(" ".join(words)) if word in COUNTED}
        terms.append(counted | {(word, "") for word in words if not word.isdigit()})
    common = set.intersection(*terms)
    return [{word for word, _ in of_name - common} for of_name in terms]


def _share_ids_by_accident(runs: RowsByRun, overlap: Overlap) -> bool:
    """Whether they are a labelled file and its unlabelled ones, which all number their rows from 1."""
    labelled = [name for name, rows in runs.items() if "gold" in rows and filled(rows["gold"]).any()]
    tell_items_apart = any({"run", "system", "output"} & set(rows.columns) for rows in runs.values())
    if len(labelled) != 1 or tell_items_apart:
        return False
    if len(set(overlap.sizes)) == 1 and not _is_a_calibration(labelled[0]):
        return False
    return bool(overlap.scores.corr(min_periods=20)[labelled[0]].drop(labelled).max() < RELATED)


def _share_inputs_alone(runs: RowsByRun) -> bool:
    """Whether they answer the same inputs under other ids, as where an id is that of a trace."""
    if not all("input" in rows and "case" not in rows for rows in runs.values()):
        return False
    return not Overlap(runs, within=[]).share and common_text(runs, ["input"]) is not None


def _go_by_their_outputs(runs: RowsByRun) -> bool:
    """Whether, for want of ids and inputs, their items are named by their outputs, which two systems cannot share."""
    firsts = [rows.iloc[0] for rows in runs.values()]
    return all("system" not in row and name_for(row.get("output")) == name_for(row["item"]) for row in firsts)


def _name_their_runs(runs: RowsByRun) -> bool:
    """Whether their column "run" is more than another name for each file."""
    names = [tuple(rows["run"].unique()) if "run" in rows else () for rows in runs.values()]
    return any(names) and (len(set(names)) < len(runs) or any(len(of_run) != 1 for of_run in names))


def _is_a_calibration(name: str) -> bool:
    return "calib" in name.casefold()


# What is said


def _doubt(runs: RowsByRun, signs: set[str], role: str, rivals: list[str]) -> Finding:
    phrases = ROLES | ({"repeat": "another judge of the same outputs"} if "other judges named" in signs else {})
    taken, *ways = (Way(f"each is {phrases[role]}", {"columns": {role: "run"}}) for role in (role, *rivals))
    seen = f"{_what_is_seen(signs)} Read each of {listing(runs, 3)} as {phrases[role]}."
    return unsure(seen, taken if _can_be_told(role, runs) else None, ways)


def _notes(runs: RowsByRun, signs: set[str], role: str, others: list[str]) -> list[Finding]:
    if role == "item":
        text = f"{listing(runs, 3)} share ids, but seem to be about other things, so each was read as items of its own."
        return [note("read_as", f"{text} Else say {columns_option('repeat', 'run')}.")]
    if role == "repeat" and signs & SPEAK_FOR_THEMSELVES:
        return []
    alternatives = " or ".join(columns_option(other, "run") for other in others if other != "criterion")
    remedy = f" Else say {alternatives}." if alternatives else ""
    return [note("read_as", f"Read each of {listing(runs, 3)} as {ROLES[role]}.{remedy}")]


def _what_is_seen(signs: set[str]) -> str:
    where = "row by row" if "no ids" in signs else "under the same ids"
    if "other gold" in signs:
        return f"The runs have different gold {where}."
    if {"other rates", "perhaps other rates"} & signs:
        return f"The runs give different verdicts {where}, more than repeats usually do."
    if "other outputs" in signs:
        return f"The runs hold different outputs {where}."
    if "unrelated verdicts" in signs:
        return f"The runs' verdicts {where} are unrelated."
    return "Nothing shows whether the runs judged the same outputs."


# The runs in a role


def _can_be_told(role: str, runs: RowsByRun) -> bool:
    """Whether giving the role to the column "run" works. It would merge a run's several systems or judges."""
    if role == "item":
        return not any("run" in rows for rows in runs.values())
    return role == "repeat" or all(role not in rows or rows[role].nunique() < 2 for rows in runs.values())


def _names_of_systems(runs: RowsByRun, overlap: Overlap) -> dict[str, str]:
    """Each run is a system, but where other judges graded the same outputs. Those go by the first of their names."""
    same, _ = alike_in_outputs(overlap)
    judges = np.array([str(sorted(rows["judge"].unique())) for rows in runs.values()])
    is_one_system = (same & (judges[:, None] != judges)) | np.eye(len(runs), dtype=bool)
    return {name: list(runs)[first] for name, first in zip(runs, is_one_system.argmax(axis=1), strict=True)}


def _with_name(rows: pd.DataFrame, role: str, name: str) -> pd.DataFrame:
    """The rows with the run's name in that role, after any system that they name, or any of several judges."""
    if role in rows and (role == "system" or rows[role].nunique() > 1):
        return rows.assign(**{role: by_value(rows[role], lambda earlier: f"{earlier} / {name}", TEXT)})
    return rows.assign(**{role: pd.Series(name, rows.index, TEXT)})


def _with_separate_ids(runs: RowsByRun) -> RowsByRun:
    return {name: rows.assign(item=f"{name}: " + rows["item"].astype(str)) for name, rows in runs.items()}
