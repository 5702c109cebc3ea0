"""The verdict table: its standard columns, how a judge is named, and how a label says where it came from.

The options, and so the command's help, read this module. Importing it loads neither numpy nor pandas.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import Any

from .headings import SIDES

Columns = Mapping[str, str | Sequence[str]]  # by role, the user's column or columns that play it

NUMERIC_SETTINGS = ("temperature", "top_p", "top_k")
SETTINGS = ("model", "prompt", *NUMERIC_SETTINGS, "reasoning_effort")
COSTS = ("cost", "tokens", "latency")
TEXTS = ("input", "output", "reference", "contexts", "rubric")  # what a person needs to label an item
SYSTEMS = ("system", *SIDES)
BY_RATER = "gold_by_rater"  # each person's label on an item, as a JSON object; "gold" has their majority's
DRAW = "gold_draw"  # beside a label, the mark of how its item was drawn; on an item without one, it was passed over
PASSED_OVER = "passed over"  # stands there for a sheet that has no marks
COMMENT = "gold_comment"  # what the people who labelled an item wrote beside their labels
COMMENTS = ("comment", "comments", "note", "notes", "critique", COMMENT)  # its names in a table of gold
ABOUT_GOLD = ("gold", "gold_source", DRAW, BY_RATER, COMMENT)
STANDS_FOR = "stands_for"  # the item's sampling weight, from the column that has the role "weight"
LOST = "outputs_lost"  # the share of its system's outputs that failed, and so are not in the table
POSITION = "_position"  # an item's or a judge's in the log, where that is not the order of their names
STANDS_IN = "_stands_in"  # it marks an item that only another run has
FINGERPRINT = "_fingerprint"  # what is left of an item's text, where that was not saved
BOOKKEEPING = (*ABOUT_GOLD, STANDS_FOR, LOST, POSITION, STANDS_IN, FINGERPRINT)  # these do not describe an item
TIE = "gold_for"  # on a sheet of two versions' outputs, a digest of the one that the row is for
SETUP = "_setup"  # of a judge: all that is recorded of its model, prompt and parameters, as JSON
CARRIED = "judge_calibration"  # what the judge's own file knows of its errors, as JSON
EXPOSURE = "_exposure"  # of a judge: its prompts, and the items that it was tuned on, as JSON
WEIGHT = "weight"  # a role that is never guessed, and that no column has by its name
CALL_FAILED = "call_failed"  # it marks the rows whose verdict only stands in for a failed call
UNUSED = " (unused)"  # after a standard name whose column does not play that role
UNNAMED = "unnamed"  # the rater of a label that names none
STANDARD = (
    *("item", "verdict", "judge", *SETTINGS, "repeat", "case", "run", "criterion", *SYSTEMS),
    *(*ABOUT_GOLD, "rater", "difficulty", "k", "n", *TEXTS, "reason", "stop_after", *COSTS, CALL_FAILED),
    *(STANDS_FOR, LOST, CARRIED),
)
ROLES = (*STANDARD, WEIGHT)  # that `columns=` may give
NAMES = ("item", "judge", "model", "prompt", "reasoning_effort", "case", "run", "criterion")  # ids, kept as text
OVERALL = "overall"  # a reader's column for people's labels that name none of several criteria
CALL = "judge_call"  # a reader's column for what the judge was sent; docs/plugins.md has its fields
UNCUT = "_uncut"  # until the verdicts are counted, the score that a threshold has made a verdict of
TURNED = "_turned"  # while pairs are read, it marks a row whose "a" and "b" are still those of the file

RANDOM = "random"  # this and the next five are the values of "gold_source"
BY_VERDICT = "by-verdict"
REVIEW = "review"
DIFFER = "differ"  # drawn at random from the items on which two judges differ
TUNE = "tune"  # a prompt was written from it
QUOTED = "quoted"  # a judge's prompt holds its item
SEEN = (TUNE, QUOTED)
NO_SAMPLE = (REVIEW, DIFFER, *SEEN)
DISGUISE = 1009  # a mark's remainder on division by this is a share, in thousandths

LONGEST_NAME = 48  # of one setting, within a judge's name


def own_names(columns: Collection[str]) -> dict[str, str]:
    """The user's name for each column that was set aside, unless another has that name."""
    names = {name: name.removesuffix(UNUSED) for name in columns if str(name).endswith(UNUSED)}
    return {name: own for name, own in names.items() if own not in columns}


def judge_name(settings: dict[str, Any]) -> str:
    """A name such as "gpt-4o / terse / t=0.7". The same settings give the same name in every run."""
    import pandas as pd

    parts = []
    for setting, value in settings.items():
        if value is None or value is pd.NA or value != value:
            continue
        text = _setting_text(setting, value)
        if setting in ("model", "prompt"):
            parts.append(text)
        elif setting == "temperature":
            parts.append(f"t={text}")
        else:
            parts.append(f"{setting}={text}")
    return " / ".join(parts) or "judge"


def _setting_text(setting: str, value: Any) -> str:
    """On one short line. Where that loses anything, a digest keeps different values apart."""
    from .cells import digest

    if isinstance(value, float):
        return f"{value:.10g}"
    line = " ".join(str(value).split())
    if setting == "model" or (line == str(value) and len(line) <= LONGEST_NAME):
        return line
    return f"{line[: LONGEST_NAME - 16]}... #{digest(str(value))}"


def by_verdict_mark(share: float, lot: int) -> str:
    """The "gold_source" of a row that was drawn by verdict, with its verdict's share of the items.

    The share is the remainder of a random number, as in plain figures it would show a labeller the verdict.
    """
    thousandths = min(max(round(1000 * share), 1), 999)
    return f"{BY_VERDICT} {DISGUISE * (100 + lot % 890) + thousandths}"


def marked_share(mark: str) -> float:
    """The share that `by_verdict_mark` hid in a mark, or NaN if it has no number."""
    number = mark.removeprefix(BY_VERDICT).strip()
    return int(number) % DISGUISE / 1000 if number else math.nan
