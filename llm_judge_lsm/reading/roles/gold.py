"""The evidence that a column holds people's labels, and which verdicts they are for."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core import headings as vocabulary
from llm_judge_lsm.core.answer import ASSENT
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.findings import Finding, note, warning
from llm_judge_lsm.core.headings import CRITERION, DERIVED, GOLD, GRADE, OUTPUT, Heading
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.words import listing, quote

from .column import Column, Kind, as_scores, meanings
from .layout import CLEAR_LEAD, NEVER, Choice, Layout, by_columns, columns_option, weigh
from .verdicts import may_grade

AGREED = GOLD | {"final", "majority"}
LABEL = frozenset(("label", "labels", "annotation", "annotations"))
LOOKED_AT = frozenset(("reviewed", "checked", "verified", "labelled", "labeled", "annotated"))
FLAGS = {"true", "false", "0", "1"}


def _points(layout: Layout, column: Column) -> float:
    """Above 0, it more likely holds labels than not."""
    verdicts = layout.verdicts
    is_a_persons, is_a_twin = column.is_a_persons, any(map(column.is_the_bare_twin_of, verdicts))
    is_graded = column.has(GRADE) or column.mentions(CRITERION)
    if not is_a_persons and (column.is_a_machines or column.has(OUTPUT, DERIVED)):
        return NEVER
    if not _is_comparable(column, verdicts, strictly=not (is_a_persons or is_graded)):
        return NEVER
    strange = column.unknown_words - AGREED - {word for other in verdicts for word in other.words}
    is_named = column.is_gold or (column.has(LABEL) and not strange)
    is_plainly_named = is_named and (is_graded or "ground" in column.keys[0])
    is_sparse = column.fullness < 0.8 * max(other.fullness for other in verdicts)
    in_their_words = any(column.share(other.values) > 0.9 or column.on_the_scale_of(other) for other in verdicts)
    answers = [other for other in layout.table.columns.values() if other.names("output") and other not in verdicts]
    return (
        float(np.clip(_link(layout, column), -5, 3))
        + weigh(
            # Its name
            (3, is_a_persons),
            (1.5, is_plainly_named),
            (1, is_named and not is_a_persons and any(other.is_a_machines for other in verdicts)),
            (-1.5, is_named and not column.is_gold and not any(other.is_a_machines for other in verdicts)),
            (-2.5 if is_a_twin else -4, not is_named),
            (1.5, is_a_twin and len(verdicts) > 1),
            (
                -4,
                not (is_named or is_a_twin)
                and len({other.subject for other in verdicts if other.mentions(CRITERION)}) > 1,
            ),
            (-6, is_named and strange and not is_graded),
            (-3, is_named and strange and is_graded and not is_a_persons),
            (-6, column.has(vocabulary.OF_THE_LABELLING) and not is_graded),
            (-7, layout.settled and not (is_sparse or is_a_persons or (column.is_gold and is_plainly_named))),
            # Its values
            (2.5 if is_named or is_a_twin else 1.5, is_sparse),
            (1, in_their_words),
            (-3, not is_named and not ((is_sparse or is_a_twin) and in_their_words)),
            (-4, column.is_constant and column.values.keys() <= FLAGS and not (is_sparse or is_graded)),
            (-6, column.is_constant and not (is_sparse or is_a_persons)),  # as the "expected" of a test is
            (2, not is_named and is_graded and column.kind is Kind.FLAG and all(other.model for other in verdicts)),
            (-3, not (column.is_scored or in_their_words or is_a_persons)),
            (-8, not is_a_persons and any(map(column.on_the_scale_of, answers))),  # it is the reference answer
            (-8, not column.is_gold and any(layout.table.implies(other, column) for other in verdicts[:5])),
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


def _link(layout: Layout, labels: Column) -> float:
    """The evidence that the labels go with the verdicts that they are named for, or else with any."""
    meant = [other for other in layout.verdicts if other.subject and set(other.subject) <= set(labels.subject)]
    return max(layout.table.going_together(labels, other) for other in (meant or layout.verdicts)[:5])


def _candidates(layout: Layout, options: ReadOptions) -> dict[Column, float]:
    if not layout.verdicts or "gold" in layout.roles or (layout.settled and options.gold is not None):
        return {}
    reserved = set(map(header_key, getattr(options, "about_items", ())))
    free = [column for column in layout.free if column.values and header_key(column.name) not in reserved]
    return {column: _points(layout, column) for column in free if may_grade(column)}


def choices(layout: Layout, options: ReadOptions) -> list[Choice]:
    points = _candidates(layout, options)
    best = max(points, key=points.__getitem__, default=None)
    if best is None:
        return []

    def is_like_the_best(column: Column) -> bool:
        """Another person's labels, or those on another criterion, count however little they agree."""
        is_another_person = column.is_a_persons and best.is_a_persons and not column.unknown_words
        is_another_twin = all(any(map(bare.is_the_bare_twin_of, layout.verdicts)) for bare in (column, best))
        if is_another_person or is_another_twin:
            return points[column] > -4
        return column is best or (points[column] > 0 and column.is_a_persons == best.is_a_persons)

    likely = list(filter(is_like_the_best, points))
    if len({column.subject for column in likely if column.mentions(CRITERION)}) < 2:
        agreed = [column for column in likely if column.has(AGREED)]
        likely = agreed or [column for column in likely if not column.has(DERIVED)] or likely
    if len(layout.verdicts) == 1:
        likely = _about(likely, layout.verdicts[0])
    if not likely:
        return []
    names = [column.name for column in likely]
    with_gold, lead, against = layout.having(gold=names), points[best], ""
    if unrelated := [column.name for column in likely if _link(layout, column) < 0]:
        against = "They hardly go with the verdicts."
        if best.is_full and best.name in unrelated:  # then they may well be the scores of something else
            lead = min(lead, 1 if best.has(vocabulary.PERSON, GOLD) or "truth" in best.keys[0] else -1)
        elif lead >= CLEAR_LEAD:
            remedy = columns_option("gold", *(name for name in names if name not in unrelated))
            said = f"Read {listing(unrelated, 3)} as people's labels. {against} If they are none, say "
            with_gold = with_gold.saying(warning("unread_column", f"{said}{remedy}."))
    if flag := _mark_of_unlabelled_rows(layout, best):
        against = f"They are filled in where {quote(flag)} says that nobody looked. Empty those cells."
        lead = min(lead, 1)
    found = [
        Choice(0, layout, by_columns(f"there are no labels in {listing(names, 3)}", gold=[])),
        Choice(lead, with_gold, by_columns(f"people's labels are in {listing(names, 3)}", gold=names), against),
    ]
    if options.gold is False:  # either way it is not counted, but it still shows which rows are about one output
        return [Choice(0, layout.having(gold=names), found[1].way)] if points[best] > 0 else []
    return found


def _mark_of_unlabelled_rows(layout: Layout, labels: Column) -> str | None:
    """A flag such as "reviewed". Where it is off, the labels are all one default, or copy the verdicts."""
    for flag in layout.free:
        if flag.kind is Kind.FLAG and flag.has(LOOKED_AT) and flag is not labels and not flag.is_constant:
            unseen = as_scores(flag.sample).eq(0).to_numpy() & meanings(labels.sample).notna().to_numpy()
            cells = meanings(labels.sample)[unseen].to_numpy()
            copy_the_verdicts = (cells == meanings(layout.verdicts[0].sample)[unseen].to_numpy()).all()
            if len(cells) >= 10 and (len(set(cells)) == 1 or copy_the_verdicts):
                return flag.name
    return None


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
    names = [
        column.name
        for column, points in _candidates(layout.without("gold"), options).items()
        if points > -2 or column.is_a_persons or column.names("label") or (column.is_gold and column.has(GRADE))
        if column in layout.free and quote(column.name) not in said
    ]
    if not names:
        return []
    said = f"Left aside, and not read as gold: {listing(names, 8)}."
    return [note("unread_column", f"{said} For the first, say {columns_option('gold', names[0])}.")]
