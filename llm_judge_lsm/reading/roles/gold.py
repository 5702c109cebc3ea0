"""The evidence that a column holds people's labels, and which verdicts they are for."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core import headings as vocabulary
from llm_judge_lsm.core.answer import ASSENT
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import CRITERION, DERIVED, GOLD, GRADE, JUDGE, MACHINE, OUTPUT, PERSON, Heading
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import listing, quote

from .column import Column, Kind
from .layout import NEVER, Choice, Layout, by_columns, columns_option, weigh
from .verdicts import may_grade

AGREED = GOLD | {"final", "majority"}
ANNOTATION = frozenset(("annotation", "annotations"))


def _points(layout: Layout, column: Column) -> float:
    """Above 0, it more likely holds labels than not."""
    verdicts = layout.verdicts
    is_a_persons = column.is_gold and (column.has(PERSON) or (column.has(GOLD) and not column.has(OUTPUT)))
    is_a_label = column.names("label") or column.has(ANNOTATION)
    is_graded = column.has(GRADE) or column.mentions(CRITERION)
    if not _is_comparable(column, verdicts, strictly=not (is_a_persons or is_graded)):
        return NEVER
    strange = column.unknown_words - {word for other in verdicts for word in other.words} - AGREED
    is_named = column.is_gold or (column.has(frozenset(("label", "labels")), ANNOTATION) and not strange)
    is_sparse = column.fullness < 0.8 * max(other.fullness for other in verdicts)
    in_their_words = any(column.share(other.values) > 0.9 for other in verdicts)
    by_a_machine = any(other.has(JUDGE, MACHINE, vocabulary.PREDICTION) or other.model for other in verdicts)
    answers = [other for other in layout.table.columns.values() if other.names("output") and other not in verdicts]
    link = max(layout.table.going_together(column, other) for other in _meant_by(column, verdicts)[:5])
    return (
        float(np.clip(link, -5, 3))
        + weigh(
            # Its name
            (-4, not is_named),
            (3, is_a_persons),
            (1.5, is_named and (is_graded or "ground" in column.keys[0])),
            (1, is_named and by_a_machine and not is_a_persons),
            (-6, is_named and strange and not is_graded),
            (-3, is_named and strange and is_graded and not is_a_persons),
            (-6, column.has(vocabulary.OF_THE_LABELLING) and not is_graded),
            (NEVER, not is_a_persons and (column.has(OUTPUT, JUDGE, MACHINE, DERIVED) or column.model)),
            (
                -7,
                layout.settled
                and not is_sparse
                and not (is_a_persons or (column.is_gold and (is_graded or "ground" in column.keys[0]))),
            ),
            # Its values
            (1.5, is_sparse),
            (1, is_sparse and is_named),
            (1, in_their_words and (is_named or is_sparse)),
            (-2, not is_named and not (is_sparse and in_their_words)),
            (
                -3,
                column.is_constant and not (is_a_persons and (is_sparse or is_graded)) and column.values.total() >= 10,
            ),
            (-3, not column.is_scored and not in_their_words and not is_a_persons),
            (-8, not is_a_persons and any(map(column.on_the_scale_of, answers))),  # it is the reference answer
            (-8, not column.is_gold and any(layout.table.implies(other, column) for other in verdicts[:5])),
            (-1.5, is_a_label and not column.is_gold and not by_a_machine),
        )
    )


def _is_comparable(labels: Column, verdicts: list[Column], strictly: bool) -> bool:
    """Yes or no can be held against anything that is cut in two. Other labels must be on the verdicts' scale."""
    if labels.values.keys() <= ASSENT.keys():
        return len(verdicts) == 1
    if any(labels.share(other.values) > 0.5 for other in verdicts if other.kind is not Kind.NUMBER):
        return True
    if labels.kind is Kind.FLAG:
        return not strictly or any(other.kind is not Kind.WORD for other in verdicts)
    if not strictly and any(other.holds_replies for other in verdicts):
        return True
    if labels.kind is Kind.NUMBER:
        return any(other.kind is Kind.NUMBER and other.top == labels.top for other in verdicts)
    return not strictly and any(other.kind is Kind.WORD for other in verdicts)


def _meant_by(labels: Column, verdicts: list[Column]) -> list[Column]:
    return [other for other in verdicts if other.subject and set(other.subject) <= set(labels.subject)] or verdicts


def _candidates(layout: Layout, options: ReadOptions) -> dict[Column, float]:
    if not layout.verdicts or "gold" in layout.roles or (layout.settled and options.gold is not None):
        return {}
    reserved = set(map(header_key, getattr(options, "about_items", ())))
    free = [column for column in layout.free if column.values and header_key(column.name) not in reserved]
    return {column: _points(layout, column) for column in free if may_grade(column)}


def choices(layout: Layout, options: ReadOptions) -> list[Choice]:
    points = _candidates(layout, options)
    likely = [column for column in points if points[column] > 0] or sorted(points, key=points.__getitem__)[-1:]
    persons = [column for column in likely if column.has(PERSON, GOLD)]
    if persons:  # with another person's labels, or those on another criterion, however little they agree
        likely = [c for c in points if c in persons or (c.has(PERSON) and not c.unknown_words and points[c] > -3)]
    likely = [c for c in likely if c.has(AGREED)] or [c for c in likely if not c.has(DERIVED)] or likely
    if len(layout.verdicts) == 1:
        likely = _about(likely, layout.verdicts[0])
    if not likely:
        return []
    names = [column.name for column in likely]
    taken = by_columns(f"people's labels are in {listing(names, 3)}", gold=names)
    found = [
        Choice(0, layout, by_columns(f"there are no labels in {listing(names, 3)}", gold=[])),
        Choice(max(map(points.__getitem__, likely)), layout.having(gold=names), taken),
    ]
    return [max(found, key=lambda choice: choice.points)] if options.gold is False else found


def _about(people: list[Column], verdicts: Column) -> list[Column]:
    """Beside "human_accuracy", a "human_tone" is no second person."""
    same = [column for column in people if verdicts.subject and set(verdicts.subject) <= set(column.subject)]
    only = people if len(people) == 1 and not verdicts.mentions(CRITERION) else []
    return same or [column for column in people if not _names_a_criterion(column)] or only


def shared_out(layout: Layout) -> Layout:
    """Each criterion and each system gets its own labels. Labels that name none are about the whole."""
    if not (layout.grades and layout.of("gold")):
        return layout
    people, told = [layout.table[name] for name in layout.of("gold")], "gold" in layout.told
    topics = {grade.truth: _topic(Heading(" ".join(grade.truth))) for grade in layout.grades}
    truths = list(topics)

    def truth_of(column: Column) -> tuple[str, ...] | None:
        words = _topic(column)
        if whole := [truth for truth in truths if topics[truth] and topics[truth] <= words]:
            return max(reversed(whole), key=lambda truth: len(topics[truth]))
        if len(in_part := [truth for truth in truths if words and words < topics[truth]]) == 1:
            return in_part[0]
        return next((truth for truth in truths if not topics[truth] and not _names_a_criterion(column)), None)

    meant = {column: truth_of(column) for column in people}
    grades = []
    for grade in layout.grades:
        if len(truths) == 1:
            columns = people if told else _about(people, layout.table[grade.column])
        else:
            columns = [column for column in people if meant[column] == grade.truth]
        if not columns and told and len(people) == len(truths):
            columns = [people[truths.index(grade.truth)]]
        grades.append(replace(grade, gold=[column.name for column in columns]))
    layout = replace(layout.without("gold"), grades=grades)
    if unused := [column.name for column in people if column in layout.free]:
        first = grades[0].column
        said = f"Not read as gold, for naming none of the criteria or systems: {listing(unused, 3)}. To use it for "
        return layout.saying(note("unread_column", f"{said}{quote(first)}, say {columns_option('verdict', first)}."))
    return layout


def _topic(heading: Heading) -> set[str]:
    return {*heading.subject, heading.model or ""} - {"", "overall"}


def _names_a_criterion(heading: Heading) -> bool:
    return any(map(CRITERION.fullmatch, _topic(heading)))


def passed_over(layout: Layout, options: ReadOptions) -> list[Finding]:
    """A note on the columns that look like labels, and were not read."""
    if "gold" in layout.named:
        return []
    said = " ".join(finding.text for finding in layout.findings)
    points = _candidates(layout.without("gold"), options)
    names = [
        column.name
        for column in points
        if (points[column] > -2.5 or column.is_gold and column.has(PERSON, GOLD, GRADE))
        and column in layout.free
        and quote(column.name) not in said
    ]
    if not names:
        return []
    remedy = columns_option("gold", names[0])
    return [note("unread_column", f"Not read as gold: {listing(names, 8)}. For the first, say {remedy}.")]
