"""The evidence that a column holds a judge's verdicts, alone or beside others."""

import re
from collections import defaultdict

import numpy as np
import pandas as pd

from llm_judge_lsm.core import headings as vocabulary
from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.findings import Finding, Remark, note
from llm_judge_lsm.core.headings import CRITERION, DERIVED, GRADE, JUDGE, MACHINE, OF_ROWS, REASON
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import column_names

from . import failures, wide
from .column import Column, Kind, as_scores
from .layout import NEVER, Choice, Layout, by_columns, columns_option, weigh

WEAK_GRADE = frozenset(("success", "value", "outcome", "classification", "choice", "decision", "binary"))
OF_AN_ANSWER = frozenset(("date", "time", "price", "cost", "year", "length", "count", "order", "status", "version"))
JUDGING_WORD = re.compile(r"(pass|fail)(ed)?|(in)?correct")
VERDICT_WORD = re.compile(rf"(not?|non|un|in|ir)?[ _-]?({CRITERION.pattern}|support\w*|good|bad|poor|match)|tie")
FIT_TO_SHOW = -1.5  # points
MOST_LEADS = 6


class OnlyLabelsError(InputError):
    """The table holds people's labels, and no verdicts."""


def may_grade(column: Column) -> bool:
    """Whether neither its name nor its values rule out that it holds verdicts or labels."""
    is_a_key = column.names(*OF_ROWS, "item", "part") and not (
        column.names("judge", "model", "rater") and column.is_scored
    )
    if is_a_key or (column.has(REASON) and not column.is_scored):
        return False
    if _says_pass(column):
        return not _compares_others(column)
    checks_an_answer = column.kind is Kind.FLAG and column.has(GRADE) and column.has(OF_AN_ANSWER)
    if _compares_others(column) or (column.has(vocabulary.MEASUREMENT) and not checks_an_answer):
        return False
    return column.kind is Kind.EMPTY or (column.holds_grades and (column.has(GRADE) or not column.holds_models))


def _says_pass(column: Column) -> bool:
    return column.share(filter(JUDGING_WORD.fullmatch, column.values)) > 0.5 and set(column.values) != {"failed"}


def _compares_others(column: Column) -> bool:
    """As "label_match" does, but not "judge_tone_match"."""
    if not column.has(vocabulary.AGREEMENT) or column.keys[1] in ("llm_match", "llm_matches"):
        return False
    is_rated = column.has(JUDGE) != column.has(vocabulary.PERSON) or column.mentions(CRITERION)
    has_a_subject = column.has(GRADE) or set(column.subject) - vocabulary.AGREEMENT
    return not (is_rated and has_a_subject and "error" not in column.words)


class Evidence:
    """The points of each column that might hold the verdicts."""

    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.people = [column for column in layout.table.columns.values() if column.is_gold and may_grade(column)]
        self.rated = {column.subject for column in self.people} - {()}
        texts = [layout.table[name] for name in layout.of("output", "reason")]
        candidates = [c for c in (*layout.free, *texts) if c.values and not c.is_gold]
        self.graded = [column for column in candidates if may_grade(column) and column not in texts]
        self.outputs = [column for column in candidates if column.names("output")]
        self.replies = [c for c in candidates if self._is_named_for_a_reply(c) and c.holds_replies]
        self.ids = [c.name for c in layout.table.columns.values() if c.names("item") and not c.is_constant][:1]
        self.by_row = any(c.names("criterion") and c.holds_names and not c.holds_models for c in layout.free)
        self.by_row = self.by_row or bool(layout.of("criterion"))
        self.points = {column: self._alone(column) for column in (*self.graded, *self.replies)}

    def _is_named_for_a_reply(self, column: Column) -> bool:
        is_a_second_output = column in self.outputs and len(self.outputs) > 1
        named = column.has(JUDGE, GRADE, REASON) or is_a_second_output
        return named and not column.names("input", "prompt", "rubric", "contexts")

    def _alone(self, column: Column) -> float:
        is_a_label, is_a_reply = column.names("label"), column not in self.graded
        is_topical = column.mentions(CRITERION) or column.subject in self.rated
        is_an_answer = column.names("input", "output") or (column.has(vocabulary.OUTPUT) and not column.subject)
        return weigh(
            # Its name
            (4, column.has(JUDGE)),
            (3, not column.has(JUDGE) and (column.model or column.has(MACHINE))),
            (2, column.has(vocabulary.PREDICTION)),
            (3, (column.has(GRADE) and not is_a_label) or (is_topical and not self.by_row)),
            (1.5, is_a_label or (is_topical and self.by_row and not column.has(GRADE))),
            (-1, column.has(WEAK_GRADE) and not column.has(GRADE - WEAK_GRADE)),
            (-2, column.unknown_words and not column.has(GRADE) and not is_topical),
            (-1.5, column.unknown_words and column.has(MACHINE) and not column.has(JUDGE, GRADE) and not is_topical),
            (-0.5, column.unknown_words and column.has(GRADE) and not is_topical),
            (-3, is_an_answer and not column.has(JUDGE, GRADE, vocabulary.PREDICTION) and not is_a_reply),
            (-2.5, column.has(DERIVED)),
            (0.5, "final" in column.words),
            (-8, failures.is_about_the_call(self.layout, column, self.graded)),
            # Its values
            (2, column.kind is Kind.FLAG),
            (1, column.kind is Kind.NUMBER or (is_a_reply and not column.has(JUDGE, GRADE))),
            (2, _says_pass(column) and not column.has(GRADE)),
            (1, column.kind is Kind.WORD and column.share([*USUAL, *filter(VERDICT_WORD.match, column.values)]) > 0.5),
            (-1.5, column.kind is Kind.WORD and not column.is_scored and not column.has(JUDGE) and not is_a_label),
            (-5, is_a_reply and column.has(JUDGE)),
            (-2, is_a_reply and not column.has(JUDGE)),
            (-1, column.kind is Kind.NUMBER and len(column.numbers) > 11 and column.top > 1 and not column.has(GRADE)),
            (1.5, any(map(column.on_the_scale_of, self.people))),
            (-2, column.is_constant),
            (-3, set(column.values) == {"0"} or (column.is_constant and "success" in column.words)),
            (-2, column.is_constant and not (column.has(JUDGE, GRADE) or is_topical or column.model)),
            (-2, column.fullness < 0.6 and not is_topical),
            (-3, self._sums_up_rows(column)),
        )

    def _sums_up_rows(self, column: Column) -> bool:
        """Whether it has one value for each id, while the verdicts of a nested list have several."""
        table = self.layout.table
        nested = [other for other in self.graded if "." in other.name and other.has(GRADE) and self.ids]
        if "." in column.name or not nested or table.differs(column.name, self.ids) != 0:
            return False
        return any(table.differs(other.name, self.ids) > 0 for other in nested)

    def beside(self, column: Column, lead: Column) -> float:
        """The points for its holding verdicts too. Above 0, it more likely does than not."""
        is_topical = column.subject in self.rated or (column.mentions(CRITERION) and not self.by_row)
        is_marked = bool(column.has(JUDGE, MACHINE) or column.model)
        same_words = _markers(column) == _markers(lead)
        same_field = "." in column.name and column.keys[1] == lead.keys[1]
        others = [other for other in self.graded if other.subject and other.has(GRADE) and other is not column]
        return weigh(
            (-2, True),
            (4, is_topical or same_field or column.model),
            (4, same_words and (_markers(lead) or column.on_the_scale_of(lead))),
            (4, is_marked and (column.has(GRADE) or not column.unknown_words)),
            (4, column.has(GRADE) and not (lead.has(JUDGE, MACHINE) or lead.model) and column.is_scored),
            (-7, column.unknown_words and not (lead.subject or others or is_topical or is_marked or lead.model)),
            (-4, not column.is_scored and lead.is_scored and not is_marked and column.subject not in self.rated),
            (-4, column.fullness < 0.6 * lead.fullness and not (is_topical or _markers(column))),
            (-4, column.is_constant and not (column.has(GRADE) or is_marked or column.is_full)),
            (NEVER, column.has(DERIVED) and not lead.has(DERIVED)),
            (NEVER, (column in self.graded) != (lead in self.graded) or column.names("label", "input", "output")),
            (NEVER, self.points[column] < min(FIT_TO_SHOW, self.points[lead]) or self._sums_up_rows(column)),
            (NEVER, failures.is_about_the_call(self.layout, column, self.graded)),
        )


def _markers(column: Column) -> set[str]:
    """The words of a name that say who graded and how."""
    return {word for word in column.words if word in GRADE | JUDGE | MACHINE | vocabulary.PREDICTION}


def choices(layout: Layout) -> list[Choice]:
    """Each of the likeliest columns, with those that hold verdicts beside it."""
    if layout.verdicts or layout.counted:
        return []
    evidence = Evidence(layout)
    points = evidence.points
    leads = [column for column in sorted(points, key=lambda column: -points[column]) if points[column] >= FIT_TO_SHOW]
    if not leads:
        raise _none_found(layout, list(points))
    _require_a_header(layout, leads[0])
    found: list[Choice] = []
    for lead in leads[:MOST_LEADS]:
        if any(lead in choice.layout.verdicts for choice in found) or points[lead] < points[leads[0]] - 4:
            continue
        columns = _with_siblings(evidence, lead)
        against = "Its name says nothing of verdicts." if points[lead] < 0 else ""
        found.append(_choice(layout, columns, points[lead], against))
        overall = [column for column in columns if not column.subject and not column.model]
        if len(columns) == 2 and len(overall) == 1 and not columns[0].has(JUDGE) == columns[1].has(JUDGE) == True:  # noqa: E712
            link = layout.table.going_together(*columns)  # a criterion has a part in the overall verdict
            found.append(_choice(layout, overall, points[lead] - max(link + 2, 0.5)))
    return found


def _choice(layout: Layout, columns: list[Column], points: float, against: str = "") -> Choice:
    names = [column.name for column in columns]
    if len(names) == 1:
        way = by_columns(f"{quote(names[0])} holds the verdicts", verdict=names)
        return Choice(points, layout.moving(names[0], "verdict"), way, against)
    layout = layout.having(verdict=names)
    likeliest = max(wide.choices(layout), key=lambda choice: choice.points)
    return Choice(points, layout, likeliest.way, against)


def _with_siblings(evidence: Evidence, lead: Column) -> list[Column]:
    """In the table's order. Of the forms of one verdict, such as a score and its pass, only the likeliest is taken."""
    forms = defaultdict(list)
    for column in evidence.points:
        if column is lead or evidence.beside(column, lead) > 0:
            forms[column.model, column.subject].append(column)
    found = [lead if lead in columns else max(columns, key=evidence.points.__getitem__) for columns in forms.values()]
    if len(found) == 2 and not lead.subject and are_one(evidence.layout, *found) and found[0].kind != found[1].kind:
        return [lead]
    total = _total_among(found)
    return [column for column in evidence.layout.table.columns.values() if column in found and column is not total]


def are_one(layout: Layout, one: Column, other: Column) -> bool:
    """Whether either column only restates the other."""
    table = layout.table
    return table.implies(one, other) or table.implies(other, one) or one.echoes(other) or other.echoes(one)


def _total_among(columns: list[Column]) -> Column | None:
    """The column that is a sum or a mean of two or more of the others, with any weights."""
    scored = [column for column in columns if column.is_scored and not column.is_constant]
    if not 2 < len(scored) <= 30:
        return None
    rows = pd.DataFrame({at: as_scores(column.sample).to_numpy() for at, column in enumerate(scored)}).dropna()
    if len(rows.drop_duplicates()) < len(scored) + 3:
        return None
    for at, column in enumerate(scored):
        parts = rows.drop(columns=at).assign(constant=1).to_numpy()
        weights = np.linalg.lstsq(parts, rows[at], rcond=None)[0]
        is_exact = np.std(rows[at] - parts @ weights) < 0.06 * np.std(rows[at])
        if is_exact and (weights[:-1] > 0.02).sum() > 1 and (weights[:-1] > -0.02).all():
            return column
    return None


def _require_a_header(layout: Layout, verdicts: Column) -> None:
    if header_key(verdicts.name) in verdicts.values and not any(c.is_known for c in layout.free if c is not verdicts):
        raise layout.table.question(
            "its first row looks like a verdict, not a header. Put a line of names above it, such as item,verdict.",
            {"it is the header": columns_option("verdict", verdicts.name)},
        )


def _none_found(layout: Layout, unlikely: list[Column]) -> InputError:
    people = [c for c in layout.table.columns.values() if c.has(vocabulary.PERSON, vocabulary.GOLD) and may_grade(c)]
    others = [c for c in layout.free if c.holds_replies or (c.has(vocabulary.CHANCE) and c.kind is Kind.NUMBER)]
    guesses = list(dict.fromkeys(column.name for column in (*others, *unlikely) if column not in people))[:3]
    doubt = f'there is no "verdict" column among {column_names(layout.table.table)}.'
    if people:
        doubt += " If it holds labels for another file, pass it as `gold=`."
    elif not guesses:
        doubt += " Add one that holds each answer of the judge, such as pass or fail."
    answers = {f"{quote(name)} holds the verdicts": columns_option("verdict", name) for name in guesses}
    fault = layout.table.question(doubt, answers)
    return OnlyLabelsError(str(fault)) if people else fault


def passed_over(layout: Layout) -> list[Finding]:
    """A note on the columns that look like verdicts, and were not read."""
    if layout.told & {"verdict", "repeat"}:
        return []
    names = [
        column.name
        for column, points in Evidence(layout).points.items()
        if column in layout.free and points >= 2.5 and not any(map(column.echoes, layout.verdicts))
    ]
    if not names:
        return []
    said = f"Not read as verdicts: {listing(names, 8)}. For the first, say {columns_option('verdict', names[0])}."
    return [note("unread_column", Remark(said, columns={"verdict": names[0]}))]
