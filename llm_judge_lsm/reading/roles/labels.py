"""Which columns hold people's labels."""

from collections.abc import Callable, Collection

from llm_judge_lsm.core.answer import ASSENT
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.findings import note
from llm_judge_lsm.core.headings import CRITERION, DERIVED, GOLD, GRADE, JUDGE, MACHINE, OUTPUT, PERSON, Heading
from llm_judge_lsm.core.words import listing, quote

from .column import Column, Kind
from .layout import Layout, columns_option

ANNOTATION = frozenset(("annotation", "annotations"))
AGREED = GOLD | {"final", "majority"}
OF_THE_LABELLING = frozenset(
    (
        "is",
        "has",
        "needs",
        "need",
        "requires",
        "required",
        "reviewed",
        "checked",
        "written",
        "verified",
        "edited",
        "override",
        "flag",
    )
)
BY_CHANCE, ENOUGH_TO_TELL = 2.5, 30  # standard errors of a correlation, and a number of labels


def find_gold(layout: Layout, wanted: bool, reserved: Collection[str]) -> None:
    """`reserved` are the columns that the user has another use for."""
    if not layout.verdicts or layout.roles.get("gold") == [] or ("gold" in layout.roles and not layout.grades):
        return
    if "gold" in layout.roles:
        people = [layout.table[name] for name in layout.roles.pop("gold")]
    else:
        free = [own for own in layout.free if header_key(own.name) not in map(header_key, reserved)]
        people = (
            _people(layout, [own for own in free if own.may_grade and own.values])
            if wanted or not layout.settled
            else []
        )
    if layout.grades:
        _share_out(layout, people)
    elif meant := _about(people, layout.verdicts[0]):
        layout.roles["gold"] = [column.name for column in meant]
    elif people:
        _mention(layout, people[0])


def _people(layout: Layout, graded: list[Column]) -> list[Column]:
    """Columns named for a person, or else for the truth. One that is nearly taken is mentioned."""
    personal = [own for own in graded if _is_a_persons(own)]
    others = [own for own in graded if own not in personal and not (own.has(OUTPUT, JUDGE, MACHINE) or own.model)]
    others = [own for own in others if own.is_gold or not _restates_a_verdict(layout, own)]
    people = [own for own in personal if _holds_labels(layout, own, strictly=False)]
    people = people or [
        own for own in _truths(layout, others, graded) if _holds_labels(layout, own, not own.has(GRADE))
    ]
    alike = [own for own in others if own.on_the_scale_of(layout.verdicts[0]) and own.keys[0] != "truth"]
    for column in [] if people else [*personal, *(own for own in alike if own.has(GRADE) or own.is_gold)][:1]:
        _mention(layout, column)
    return [own for own in people if own.has(AGREED)] or [own for own in people if not own.has(DERIVED)] or people


def _mention(layout: Layout, column: Column) -> None:
    said = f"The column {quote(column.name)} was not read as gold. If it is that, say "
    layout.findings.append(note("unread_column", f"{said}{columns_option('gold', column.name)}."))


def _is_a_persons(column: Column) -> bool:
    """A flag such as "human_reviewed" says that there is a label, and not which."""
    named = column.is_gold and (column.has(PERSON) or (column.has(GOLD) and not column.has(OUTPUT)))
    return named and (column.has(GRADE) or column.mentions(CRITERION) or not column.has(OF_THE_LABELLING))


def _truths(layout: Layout, columns: list[Column], graded: list[Column]) -> list[Column]:
    """A reference answer is no gold: it has the output's kind of values, or is named for something else."""
    if layout.settled:
        columns = [own for own in columns if own.is_gold and (own.has(GRADE) or "ground" in own.keys[0])]
    annotated = any(own.has(ANNOTATION) for own in columns)
    topics = {word for own in layout.verdicts for word in own.subject} | AGREED
    return [
        own
        for own in columns
        if (own.is_gold or own.names("label") or (annotated and own.has(ANNOTATION, AGREED)))
        and all(word in topics or len(word) < 2 or word.isdigit() for word in own.subject)
        and not any(own.on_the_scale_of(other) for other in graded if other.names("output"))
    ]


def _holds_labels(layout: Layout, column: Column, strictly: bool) -> bool:
    """Unless its name says "label" or the like, it must also go with some judge's verdicts, where that can be told."""
    if not _comparable(column, layout.verdicts, strictly):
        return False
    if (
        (column.has(GRADE) and not column.names("label"))
        or column.values.total() < ENOUGH_TO_TELL
        or not column.is_scored
    ):
        return True
    if len(column.values) == 1:
        return column.has(PERSON) and column.on_the_scale_of(layout.verdicts[0]) and not column.is_full
    strengths = [layout.table.correlation(column.name, own.name) for own in layout.verdicts]
    in_their_words = (
        not strictly
        and any(column.share(own.values) > 0.5 for own in layout.verdicts)
        and not column.values.keys() & {"0", "true"}
    )
    return (
        in_their_words
        or column.subject != ()
        or not all(abs(own) < min(0.3, BY_CHANCE / column.values.total() ** 0.5) for own in strengths)
    )


def _restates_a_verdict(layout: Layout, column: Column) -> bool:
    return any(layout.table.implies(own.name, column.name) for own in layout.verdicts)


def _comparable(labels: Column, verdicts: list[Column], strictly: bool) -> bool:
    """Yes or no can be held against anything that is cut in two. Other labels must be on the verdicts' scale."""
    if labels.values.keys() <= ASSENT.keys():
        return len(verdicts) == 1
    if labels.kind is Kind.FLAG:
        return not strictly or any(own.kind is not Kind.WORD or labels.share(own.values) for own in verdicts)
    if any(own.holds_replies for own in verdicts) and not strictly:
        return True
    if labels.kind is Kind.NUMBER:
        return any(
            own.top == labels.top if own.kind is Kind.NUMBER else labels.share(own.values) > 0.5 for own in verdicts
        )
    return any(labels.share(own.values) > 0.5 or (own.kind is Kind.WORD and not strictly) for own in verdicts)


def _about(people: list[Column], verdicts: Column) -> list[Column]:
    """Beside "human_accuracy", a "human_tone" is no second person."""
    own = [column for column in people if verdicts.subject and set(verdicts.subject) <= set(column.subject)]
    only = people if len(people) == 1 and not verdicts.mentions(CRITERION) else []
    return own or [column for column in people if not _topic(column, CRITERION.fullmatch)] or only


def _share_out(layout: Layout, people: list[Column]) -> None:
    """Each criterion and each system has labels of its own. Labels that name none are about the whole."""
    topics = {grade.truth: _topic(Heading(" ".join(grade.truth))) for grade in layout.grades}
    truths, told = list(topics), "gold" in layout.told

    def meant(column: Column) -> list[tuple[str, ...]]:
        words = _topic(column)
        whole = [truth for truth, topic in topics.items() if topic and topic <= words]
        in_part = [truth for truth, topic in topics.items() if words and words < topic]
        plain = [truth for truth, topic in topics.items() if not topic and not _topic(column, CRITERION.fullmatch)]
        return sorted(whole, key=lambda truth: len(topics[truth]))[-1:] or in_part * (len(in_part) == 1) or plain[:1]

    for grade in layout.grades:
        if len(truths) == 1:
            own = people if told else _about(people, layout.table[grade.column])
        else:
            own = [column for column in people if grade.truth in meant(column)]
        if not own and told and len(people) == len(truths):
            own = [people[truths.index(grade.truth)]]
        grade.gold = [column.name for column in own]
    if len(truths) > 1 and (unused := [column.name for column in people if column in layout.free]):
        said = f"Not read as gold, for naming none of the criteria or systems: {listing(unused, 3)}. To use it for "
        first = layout.grades[0].column
        layout.findings.append(note("unread_column", f"{said}{quote(first)}, say {columns_option('verdict', first)}."))


def _topic(heading: Heading, counts: Callable[[str], object] = bool) -> set[str]:
    return set(filter(counts, [*heading.subject, heading.model or ""])) - {"overall"}
