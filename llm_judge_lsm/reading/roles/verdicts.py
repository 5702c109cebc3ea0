"""The evidence that a column holds a judge's verdicts, alone or beside others."""

import re
from collections import defaultdict

from llm_judge_lsm.answers.leaning import leaning
from llm_judge_lsm.core import headings as vocabulary
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.findings import Finding, Remark, note
from llm_judge_lsm.core.headings import CRITERION, DERIVED, GRADE, JUDGE, MACHINE, OF_ROWS, PREDICTION, REASON, Heading
from llm_judge_lsm.core.schema import CALL_FAILED
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import column_names

from . import failures, wide
from .column import Column, Kind
from .layout import CLEAR_LEAD, NEVER, Choice, Layout, by_columns, columns_option, weigh

WEAK_GRADE = frozenset(("success", "value", "outcome", "classification", "choice", "decision", "binary"))
PASS_OR_FAIL = re.compile(r"(pass|fail)(ed)?|(in)?correct|good|bad")
QUALITY = re.compile(r"\w{3,}(ness|bility|ality|ency)")
FIT_TO_SHOW = -1.5  # points
WORTH_A_NOTE, PLAINLY = 2.5, 4
MOST_LEADS = 6


class NoVerdictsError(InputError):
    """No column is likely to hold verdicts."""


class OnlyLabelsError(NoVerdictsError):
    """The table holds people's labels, and no verdicts."""


def may_grade(column: Column) -> bool:
    """Whether neither its name nor its values rule out that it holds verdicts or labels."""
    is_scored_by_someone = column.names("judge", "model", "rater") and column.is_scored
    if column.names(*OF_ROWS, "item", "part") and not is_scored_by_someone:
        return False
    if (column.has(REASON) and not column.is_scored) or _compares_others(column):
        return False
    if _measures(column) and not _says_pass(column):
        return False
    return column.kind is Kind.EMPTY or (column.holds_grades and (column.has(GRADE) or not column.holds_models))


def _measures(column: Column) -> bool:
    """As "date" does, but not "date_correct" or "verdict_swapped"."""
    name = Heading(column.keys[1])
    is_named = name.has(GRADE, PREDICTION) or any(
        word == "valid" or CRITERION.fullmatch(word) for word in name.words[-1:]
    )
    is_a_rating = column.top in (5, 10) and not (column.is_constant or any(number % 1 for number in column.numbers))
    is_a_grade = is_named and (column.kind is not Kind.NUMBER or is_a_rating)
    words = set(column.keys[1].split("_") if CRITERION.fullmatch(column.keys[1].rpartition("_")[2]) else column.words)
    if is_a_grade:
        words -= vocabulary.GRADABLE
    return not vocabulary.MEASUREMENT.isdisjoint(words)


def _says_pass(column: Column) -> bool:
    return column.share(filter(PASS_OR_FAIL.fullmatch, column.values)) > 0.5 and set(column.values) != {"failed"}


def _compares_others(column: Column) -> bool:
    """As "label_match" does, but not "judge_tone_match"."""
    if not column.has(vocabulary.AGREEMENT) or column.keys[1] in ("llm_match", "llm_matches"):
        return False
    is_rated = column.has(JUDGE) != column.has(vocabulary.PERSON) or column.mentions(CRITERION)
    has_a_subject = column.has(GRADE) or set(column.subject) - vocabulary.AGREEMENT
    return not (is_rated and has_a_subject and column.words[-1] != "error")


class Candidates:
    """The columns that might hold the verdicts, each with its points."""

    def __init__(self, layout: Layout) -> None:
        self.layout, self.table = layout, layout.table
        self.people = [column for column in self.table.columns.values() if column.is_gold and may_grade(column)]
        self.rated = {column.subject for column in self.people} - {()}
        self.by_row = bool(layout.of("criterion")) or any(
            column.names("criterion") and column.holds_names and not column.holds_models for column in layout.free
        )
        graded = [column for column in layout.free if column.values and not column.is_gold and may_grade(column)]
        self.graded = [column for column in graded if not failures.is_about_the_call(layout, column, graded)]
        if not self.graded:  # then a "match" compares nothing that is in the table
            self.graded = [c for c in layout.free if c.kind is Kind.FLAG and c.keys[1] in ("match", "matches")]
        self.points = {column: self._alone(column) for column in (*self.graded, *self._replies())}

    def _replies(self) -> list[Column]:
        texts = [*self.layout.free, *(self.table[name] for name in self.layout.of("output", "reason"))]
        outputs = [column for column in texts if column.names("output")]
        named = [text for text in texts if text.has(JUDGE, GRADE, REASON) or (text in outputs and len(outputs) > 1)]
        return [text for text in named if not (text.is_gold or text.names("prompt", "rubric")) and text.holds_replies]

    def _is_topical(self, column: Column) -> bool:
        return column.subject in self.rated or (column.mentions(CRITERION) and not self.by_row)

    def _alone(self, column: Column) -> float:
        is_a_reply, is_topical = column not in self.graded, self._is_topical(column)
        is_a_label = column.markers <= {"label", "labels"} and column.markers and not is_topical
        is_named = column.has(GRADE) or is_topical
        is_an_answer = column.names("input", "output") or (column.has(vocabulary.OUTPUT) and not column.subject)
        is_strange = column.unknown_words and not is_named
        in_other_words = column.kind is Kind.WORD and not column.is_scored
        return weigh(
            # Its name
            (4, column.has(JUDGE)),
            (3, not column.has(JUDGE) and (column.model or column.has(MACHINE))),
            (2, column.has(PREDICTION)),
            (3, is_named),
            (-1.5, is_a_label),
            (-1, column.has(WEAK_GRADE) and not column.has(GRADE - WEAK_GRADE)),
            (-0.5, column.unknown_words and not is_topical),
            (-1.5, is_strange),
            (-1.5, is_strange and (column.has(MACHINE) or (in_other_words and not column.takes_sides))),
            (-3, is_an_answer and not (column.has(JUDGE, GRADE, PREDICTION) or is_a_reply)),
            (-2, is_an_answer and column.has(PREDICTION) and in_other_words and not column.takes_sides),
            (-2.5, column.has(DERIVED)),
            (0.5, "final" in column.words),
            (1, not is_named and any(leaning(word) is not None for word in column.unknown_words)),
            # Its values
            (2, column.kind is Kind.FLAG),
            (1, column.kind is Kind.NUMBER),
            (2, column.kind is Kind.FLAG and _says_pass(column) and not is_named),
            (3, in_other_words and column.takes_sides),
            (-1.5, in_other_words and not (column.has(JUDGE) or is_a_label)),
            (-4 if column.has(JUDGE) else -1, is_a_reply),
            (-1, column.top > 10 and not is_named),
            (1.5, any(map(column.on_the_scale_of, self.people))),
            (-2, column.is_constant),
            (-3, set(column.values) == {"0"} or (column.is_constant and "success" in column.words)),
            (-2, column.is_constant and not (is_named or column.is_a_machines)),
            (3 * (column.fullness - 1), not is_topical),
            (-0.1 * len(column.parent), True),
            (-1.5, "metadata" in column.parent),
            (-6 if self.by_row else -3, self._sums_up_rows(column)),
        )

    def _sums_up_rows(self, column: Column) -> bool:
        """Whether it has one value for each id, while the verdicts of a nested list have several."""
        ids = [other.name for other in self.table.columns.values() if other.names("item") and not other.is_constant][:1]
        if self.by_row:  # then any other grade may be that of the row's criterion
            parts = [other for other in self.graded if other.has(GRADE) or set(other.words) < set(column.words)]
        else:
            parts = [
                other for other in self.graded if "." in other.name and other.has(GRADE) and "." not in column.name
            ]
        if not (ids and parts) or self.table.differs(column.name, ids) != 0:
            return False
        return any(self.table.differs(part.name, ids) > 0 for part in parts[:5])

    def beside(self, column: Column, lead: Column) -> float:
        """The points for its holding verdicts too. Above 0, it more likely does than not."""
        is_topical, same_scale = self._is_topical(column), column.on_the_scale_of(lead)
        named_alike = (column.markers == lead.markers and (lead.markers or same_scale)) or (
            "." in column.name and column.keys[1] == lead.keys[1]
        )
        is_a_grade = column.has(GRADE) and (column.is_a_machines or not lead.is_a_machines)
        is_a_judge = (column.model and same_scale) or ((column.model or column.has(JUDGE)) and not column.unknown_words)
        is_strange = not (
            is_topical or column.markers or column.model or all(map(QUALITY.fullmatch, column.unknown_words))
        )
        is_a_part = bool(column.subject) != bool(lead.subject) and not (column.model or lead.model)
        is_another_measure = column.kind is Kind.NUMBER and column.unknown_words and not (same_scale or named_alike)
        is_elsewhere = column.parent != lead.parent and not (is_topical and column.has(GRADE) and column.has(JUDGE))
        names_its_judge = lead.has(JUDGE) or (lead.model and lead.subject)
        others = [other for other in self.graded if other is not column and other.subject]
        has_company = any(other.has(GRADE) or self._is_topical(other) for other in others)
        makers = column.markers & lead.markers & (JUDGE | MACHINE) - {"model"}
        has_its_maker = makers and lead.subject and column.top <= 10 and column.parent == lead.parent
        is_named = is_topical or named_alike or is_a_grade or is_a_judge
        stands_by_a_criterion = any(
            other in others and self._is_topical(other) for other in self.table.neighbours(column)
        )
        return weigh(
            (-2, True),
            (4, is_named),
            (2.5, has_its_maker and not is_named),
            (3.75, not is_named and same_scale and stands_by_a_criterion and not column.is_constant),
            (-2.5, is_strange and not any(other in self.points for other in self.table.neighbours(column))),
            (-1.5, (is_strange or is_a_part) and self.table.going_together(column, lead) < -1),
            (-4, column.unknown_words and not (lead.subject or lead.model or has_company or is_topical or is_a_judge)),
            (-3.5, is_another_measure and (lead.is_a_machines or not is_topical) and not has_its_maker),
            (
                -4,
                lead.is_scored
                and not (column.is_scored or column.takes_sides or column.has(JUDGE) or column.subject in self.rated),
            ),
            (-1.5, names_its_judge and not column.is_a_machines and column.subject not in self.rated),
            (-1, names_its_judge and not column.is_a_machines and column.unknown_words),
            (-4, is_elsewhere and not named_alike and (column.is_constant or column.fullness < 0.3)),
            (-4, column.fullness < 0.6 * lead.fullness and not (is_topical or column.markers or column.model)),
            (NEVER, (column.has(DERIVED) and not lead.has(DERIVED)) or self._sums_up_rows(column)),
            (NEVER, (column in self.graded) != (lead in self.graded) or column.names("label", "input", "output")),
            (NEVER, any(column.is_the_bare_twin_of(other) for other in self.graded if other.subject == column.subject)),
        )

    def around(self, lead: Column, above: float = 0) -> list[Column]:
        """The lead and the verdicts beside it. Of the forms of one, such as a score and its pass, the likeliest."""
        forms = defaultdict(list)
        for column in self.points:
            if column is lead or self.beside(column, lead) > above:
                forms[column.model, column.subject].append(column)
        found = [lead if lead in alike else max(alike, key=self.points.__getitem__) for alike in forms.values()]
        may_be_its_pass = len(found) == 2 and found[0].kind is not found[1].kind and not all(c.subject for c in found)
        if may_be_its_pass and self.table.say_the_same(*found):
            return [lead]
        total = self.table.total_among(found)
        return [column for column in self.table.columns.values() if column in found and column is not total]


def choices(layout: Layout, may_lack_them: bool = False) -> list[Choice]:
    """Each of the likeliest columns, with and without those that may hold verdicts beside it.

    If the table `may_lack_them`, as one of items that are yet to be judged does, mere ratings or words are not enough.
    """
    if layout.verdicts or layout.counted:
        return []
    candidates = Candidates(layout)
    points = candidates.points
    leads = [column for column in sorted(points, key=lambda column: -points[column]) if points[column] >= FIT_TO_SHOW]
    if may_lack_them:
        leads = [lead for lead in leads if lead.kind is Kind.FLAG or lead.markers or points[lead] > WORTH_A_NOTE]
    if not leads:
        raise _none_found(layout, list(points))
    _require_a_header(layout, leads[0])
    found: dict[tuple[Column, ...], Choice] = {}
    for lead in leads[:MOST_LEADS]:
        if any(lead in columns for columns in found):
            continue
        lead_points = points[lead]
        if lead_points >= PLAINLY and not lead.subject and layout.table.going_together(lead, leads[0]) < -1:
            lead_points = max(lead_points, points[leads[0]] - 1.5)  # one of the two is not what it seems
        for above in (0, -1, 1) if lead_points > points[leads[0]] - 2 * CLEAR_LEAD else ():
            if (columns := tuple(candidates.around(lead, above))) not in found:
                found[columns] = _choice(layout, columns, lead_points - abs(above))
    return list(found.values())


def _choice(layout: Layout, columns: tuple[Column, ...], points: float) -> Choice:
    names = [column.name for column in columns]
    if len(names) == 1:
        chosen, way = (
            layout.moving(names[0], "verdict"),
            by_columns(f"{quote(names[0])} holds the verdicts", verdict=names),
        )
    else:
        chosen = layout.having(verdict=names)
        way = max(wide.choices(chosen), key=lambda choice: choice.points).way
    if points < -0.5 or (points <= 0 and len(layout.table.columns) > 2):
        return Choice(points, chosen, way, "Nothing in the names speaks of verdicts.", unfounded=True)
    return Choice(points, chosen, way)


def _require_a_header(layout: Layout, verdicts: Column) -> None:
    others = [column for column in layout.free if column is not verdicts]
    if header_key(verdicts.name) in verdicts.values and not any(column.is_known for column in others):
        raise layout.table.question(
            "its first row looks like a verdict, not a header. Put a line of names above it, such as item,verdict.",
            {"it is the header": columns_option("verdict", verdicts.name)},
        )


def _none_found(layout: Layout, unlikely: list[Column]) -> InputError:
    people = [column for column in layout.table.columns.values() if column.is_a_persons and may_grade(column)]
    others = [column for column in layout.free if column.holds_replies or column.has(vocabulary.CHANCE)]
    guesses = list(dict.fromkeys(column.name for column in (*others, *unlikely) if column not in people))[:3]
    doubt = f'there is no "verdict" column among {column_names(layout.table.table)}.'
    if people:
        doubt += " If it holds labels for another file, pass it as `gold=`."
    elif not guesses:
        doubt += " Add one that holds each answer of the judge, such as pass or fail."
    answers = {f"{quote(name)} holds the verdicts": columns_option("verdict", name) for name in guesses}
    fault = layout.table.question(doubt, answers)
    return OnlyLabelsError(str(fault)) if people else NoVerdictsError(str(fault))


def passed_over(layout: Layout) -> list[Finding]:
    """A note on the columns that look like verdicts, by their names or by going with them, and were not read."""
    if layout.told & {"verdict", "repeat"} or not layout.verdicts:
        return []

    def looks_like_verdicts(column: Column, points: float) -> bool:
        if column not in layout.free or column.name in layout.of(CALL_FAILED) or column.names("label"):
            return False
        if points >= WORTH_A_NOTE:
            return not any(map(column.echoes, layout.verdicts))
        is_a_rating = column.is_scored and column.top <= 10 and not (column.is_constant or layout.settled)
        stands_among_them = column.on_the_scale_of(layout.verdicts[0]) and len(layout.verdicts) > 1
        return is_a_rating and (stands_among_them or layout.table.going_together(column, layout.verdicts[0]) > -1)

    names = [column.name for column, points in Candidates(layout).points.items() if looks_like_verdicts(column, points)]
    if not names:
        return []
    said = f"Not read as verdicts: {listing(names, 8)}. For the first, say {columns_option('verdict', names[0])}."
    return [note("unread_column", Remark(said, columns={"verdict": names[0]}))]
