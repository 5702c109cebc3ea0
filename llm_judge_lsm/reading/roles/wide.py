"""What each of several columns of verdicts stands for: a judge, a criterion, a system or a repeat."""

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.headings import CRITERION, GRADE, JUDGE, MACHINE, MANNER, OUTPUT, REASON, REPEAT, SYSTEM
from llm_judge_lsm.core.words import listing

from .column import Column, Kind
from .layout import Grade, Layout, columns_option

About = dict[str, str | int]


def spread(layout: Layout, columns: list[Column], axis: str | None = None) -> list[Grade]:
    """`axis` is the role under which the columns were listed. A list of "verdict"s is repeats, unless plainly not."""
    if len(columns) > limits.COLUMNS_OF_VERDICTS:
        raise layout.table.question(
            f"more than {limits.COLUMNS_OF_VERDICTS:,} columns hold verdicts. Write one row a verdict.", {}
        )
    abouts: list[About]
    if axis == "verdict" and not _plainly_differ(columns):
        axis = "system" if all(_beside(layout, own, OUTPUT) for own in columns) else "repeat"
    if axis in (None, "verdict"):
        abouts = _by_name(layout, columns, axis and "judge")
    elif axis in ("judge", "system") and _are_models_by_criteria(columns):
        abouts = [{axis: str(own.model), "criterion": own.topic} for own in columns]
    else:
        abouts = [{str(axis): own.name} for own in columns]
    if len({tuple(about.items()) for about in abouts}) < len(abouts) or abouts[0].keys() == {"repeat"}:
        abouts = [about | {"repeat": number} for number, about in enumerate(abouts)]
    if len({column.model for column in columns}) == 1 and columns[0].model and axis is None and layout.lacks("judge"):
        abouts = [{"judge": columns[0].model} | about for about in abouts]
    grades = [Grade(column.name, about) for column, about in zip(columns, abouts, strict=True)]
    for grade, column in zip(grades, columns, strict=True):
        if not layout.settled and (reasons := _beside(layout, column, REASON)):
            grade.own["reason"] = reasons[0].name
        if "system" in grade.about and (outputs := _beside(layout, column, OUTPUT)):
            grade.own["output"] = outputs[0].name
    return grades


def _plainly_differ(columns: list[Column]) -> bool:
    """Whether each names a criterion or a model that the others do not."""
    names = {(own.model, *filter(CRITERION.fullmatch, own.words)) for own in columns}
    return len(names) == len(columns) > 1 and (None,) not in names


def _are_models_by_criteria(columns: list[Column]) -> bool:
    models, topics = {own.model for own in columns}, {own.topic for own in columns}
    named = all(own.model and own.mentions(CRITERION) for own in columns)
    return named and min(len(models), len(topics)) > 1 and len(columns) > max(len(models), len(topics))


def _by_name(layout: Layout, columns: list[Column], otherwise: str | None) -> list[About]:
    abouts: list[About] = [{} for _ in columns]
    for part, names in (parts := _parts(columns)).items():
        if (axis := _axis(layout, columns, part, alone=len(parts) == 1) or otherwise) is None:
            cases = {"each asks another question": "criterion", "each is a judge": "judge"}
            cases |= {"each grades another system": "system", "they are one judge's repeats": "repeat"}
            if _are_models_by_criteria(columns):
                cases = {"the models are judges": "judge", "they made the outputs": "system"}
            whole = [column.name for column in columns]
            answers = {case: columns_option(role, *whole) for case, role in cases.items()}
            raise layout.table.question(f"{listing(whole)} each hold verdicts.", answers)
        for about, column, name in zip(abouts, columns, names, strict=True):
            name = column.name if not name or (axis == "judge" and len(parts) == 1 and not column.model) else name
            name = (
                column.topic if axis == "criterion" and part == "word" and parts.keys() <= {"word", "model"} else name
            )
            about[axis] = f"{about[axis]} {name}" if axis in about else name
    return abouts


def _parts(columns: list[Column]) -> dict[str, list[str]]:
    """A name may hold a model or another who, a word and a count, as "gpt4_tone_2". Each that varies is an axis."""
    shared = set.intersection(*(set(column.subject) for column in columns))
    topics = [[word for word in column.subject if word not in shared] for column in columns]
    who = [topic.pop(0) for topic in topics] if _is_a_grid(topics) else [""] * len(topics)
    parts = {
        "model": [column.model or "" for column in columns],
        "who": who,
        "word": ["_".join(word for word in topic if not _is_count(word)) for topic in topics],
        "count": ["_".join(filter(_is_count, topic)) for topic in topics],
    }
    parts = {part: names for part, names in parts.items() if len(set(names)) > 1}
    if {"model", "word"} <= parts.keys() and not any(column.mentions(CRITERION) for column in columns):
        return {"model": [column.name for column in columns]}
    return parts


def _is_a_grid(topics: list[list[str]]) -> bool:
    """As old_tone, old_depth, new_tone and new_depth are."""
    if not all(topics) or any(CRITERION.fullmatch(topic[0]) or any(map(_is_count, topic)) for topic in topics):
        return False
    heads, tails = {topic[0] for topic in topics}, {tuple(topic[1:]) for topic in topics}
    return len(heads) * len(tails) == len(topics) and min(len(heads), len(tails)) > 1


def _axis(layout: Layout, columns: list[Column], part: str, alone: bool) -> str | None:
    """The first that the evidence speaks for."""
    everything = layout.table.columns.values()
    people = [own for own in everything if own.name in layout.of("gold") or (own.is_gold and own.may_grade)]
    rated = {own.subject for own in people} - {()}
    marked, worded = all(own.has(JUDGE) for own in columns), part == "word"
    evidence = [
        ("criterion", worded and any(own.mentions(CRITERION) for own in columns)),
        ("system", all(_beside(layout, own, OUTPUT) for own in columns)),
        ("repeat", (alone or part == "count") and any(own.has(REPEAT) for own in columns)),
        ("judge", part == "count" and all(own.has(JUDGE, MACHINE, frozenset("j")) for own in columns)),
        ("repeat", part == "count" and all(any(map(str.isdigit, own.words)) or not own.subject for own in columns)),
        (None, part == "count"),  # "score_a" and "score_b" may well be two systems'
        ("criterion", worded and any(set(topic) <= set(own.subject) for own in columns for topic in rated)),
        ("criterion", worded and len({own.kind for own in columns} - {Kind.EMPTY}) > 1),
        ("system", part in ("word", "who") and not people and any(own.has(SYSTEM) for own in columns)),
        ("judge", bool(people) or any(own.has(MANNER) for own in columns)),
        (
            "judge",
            part == "model"
            and (any(own.has(JUDGE) for own in columns) or sum(own.names("output") for own in everything) == 1),
        ),
        ("criterion", part == "who" or (worded and (marked or all(own.has(GRADE) for own in columns)))),
    ]
    return next((axis for axis, holds in evidence if holds), None)


def _is_count(word: str) -> bool:
    return word.isdigit() or len(word) == 1


def _beside(layout: Layout, verdicts: Column, vocabulary: frozenset[str]) -> list[Column]:
    """The text that goes with one column of verdicts: with "old_score", "old_answer"."""
    return [
        own
        for own in layout.free
        if own.has(vocabulary)
        and (own.model, own.subject) == (verdicts.model, verdicts.subject) != (None, ())
        and own is not verdicts
        and own.kind in (Kind.TEXT, Kind.WORD)
        and not (vocabulary is OUTPUT and (own.has(JUDGE, REASON) or own.echoes(verdicts)))
    ]
