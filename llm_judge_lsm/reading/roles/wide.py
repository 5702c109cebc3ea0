"""What each of several columns of verdicts stands for: a judge, a criterion, a system or a repeat."""

from dataclasses import replace

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.headings import CRITERION, GRADE, JUDGE, MACHINE, MANNER, OUTPUT, REASON, REPEAT, SYSTEM
from llm_judge_lsm.core.words import listing

from .column import Column, Kind, as_scores
from .layout import NEVER, Choice, Grade, Layout, by_columns, weigh
from .profile import means_differ

About = dict[str, str | int]
PARTS_OF_A_CASE = frozenset(("context", "question", "query", "retrieval"))  # as in "context_relevance"
CLAIMS = {
    "criterion": "each ask another question",
    "judge": "are each a judge",
    "system": "each grade another system",
    "repeat": "are one judge's repeats",
}


def choices(layout: Layout) -> list[Choice]:
    """A name may vary in several parts. Each takes its likeliest axis, and the least certain one gives the choices."""
    columns = [layout.table[name] for name in layout.of("verdict")]
    if len(columns) == 1 and columns[0].model and "verdict" not in layout.named and _names_no_judge(layout):
        return [Choice(0, _with_grades(layout, columns, [{"judge": columns[0].model}]), by_columns(""))]
    if len(columns) < 2:
        return []
    parts = _parts(columns) or {"word": [column.name for column in columns]}
    points = {part: _points(layout, columns, part, alone=len(parts) == 1) for part in parts}
    likeliest = {part: max(points[part], key=points[part].__getitem__) for part in parts}
    open_part = min(parts, key=lambda part: max(points[part].values()))
    names = [column.name for column in columns]
    found = []
    for axis, claim in CLAIMS.items():
        abouts = _abouts(columns, parts, likeliest | {open_part: axis})
        if len({column.model for column in columns}) == 1 and columns[0].model and layout.lacks("judge"):
            abouts = [{"judge": columns[0].model} | about for about in abouts]
        way = by_columns(f"{listing(names, 4)} {claim}", **{axis: names})
        found.append(Choice(points[open_part][axis], _with_grades(layout, columns, abouts), way))
    return found


def _names_no_judge(layout: Layout) -> bool:
    return layout.lacks("judge") and not any(column.names("judge") for column in layout.free)


def _points(layout: Layout, columns: list[Column], part: str, alone: bool) -> dict[str, float]:
    """The evidence for each axis, where the names differ in this part."""
    people = [layout.table[name] for name in layout.of("gold")]
    rated = {column.subject for column in people} - {()}
    worded, counted = part in ("word", "who"), part == "count"
    swapped = any(word.startswith("swap") for column in columns for word in column.words)  # the two orders of a pair
    outputs = sum(column.names("output") for column in layout.table.columns.values())
    follows_a_who = part == "word" and not {"who", "model"}.isdisjoint(_parts(columns))
    are_versions = counted and all("v" in column.words for column in columns)
    are_models = counted and all("model" in column.words and not column.has(JUDGE) for column in columns)
    return {
        "criterion": weigh(
            (NEVER, not worded),
            (0.5, True),
            (9, part == "word" and any(column.mentions(CRITERION) for column in columns)),
            (5, part == "word" and any(set(topic) <= set(column.subject) for column in columns for topic in rated)),
            (5, part == "word" and len({column.kind for column in columns} - {Kind.EMPTY}) > 1),
            (3, part == "word" and (all(c.has(JUDGE) for c in columns) or all(c.has(GRADE) for c in columns))),
            (2, follows_a_who),
            (-1, part == "who" and not any(column.has(PARTS_OF_A_CASE) for column in columns)),
            (3, part == "who" and any(column.has(PARTS_OF_A_CASE) for column in columns)),
        ),
        "judge": weigh(
            (6, (people and not rated) or any(column.has(MANNER) for column in columns)),
            (3, people and rated and not worded),
            (1, not worded and layout.table.going_together(*columns[:2]) > 0),
            (7, counted and all(column.has(JUDGE, MACHINE, frozenset("j")) for column in columns)),
            (-4, are_models and not people and outputs != 1),
            (3, are_versions and all(column.has(frozenset(["verdict"])) for column in columns)),
            (3, part == "model" and (outputs == 1 or any(column.has(JUDGE) for column in columns))),
        ),
        "system": weigh(
            (8, all(_beside(layout, column, OUTPUT) for column in columns) and not swapped),
            (6, worded and not (people or follows_a_who) and any(column.has(SYSTEM) for column in columns)),
            (3, (are_versions or are_models) and not people),
            (0.25, part != "word"),
            (7, counted and len(columns) == 2 and any(other.is_of_one_side for other in layout.free)),
            (7, counted and sum(column.is_of_one_side for column in columns) > len(columns) / 2),
            (-3, outputs == 1 or any(other.names("system") and len(other.values) > 1 for other in layout.free)),
        ),
        "repeat": weigh(
            (-2, True),
            (12, (alone or counted) and any(column.has(REPEAT) for column in columns)),
            (6, counted and all(any(map(str.isdigit, column.words)) or not column.subject for column in columns)),
            (3, counted and people and not any(column.has(JUDGE, MACHINE) for column in columns)),
            (-4, are_versions),
            (-3, alone and means_differ([as_scores(column.sample) for column in columns])),
        ),
    }


def spread(layout: Layout, columns: list[Column], axis: str) -> Layout:
    """The columns were listed under this role. A list of "verdict"s is repeats, unless their names plainly differ."""
    if axis == "verdict" and _plainly_differ(columns):
        return max(choices(layout.having(verdict=[c.name for c in columns])), key=lambda choice: choice.points).layout
    if axis == "verdict":
        axis = "system" if all(_beside(layout, column, OUTPUT) for column in columns) else "repeat"
    if axis in ("judge", "system") and _are_models_by_criteria(columns):
        return _with_grades(layout, columns, [{axis: str(c.model), "criterion": c.topic} for c in columns])
    return _with_grades(layout, columns, [{axis: column.name} for column in columns])


def _with_grades(layout: Layout, columns: list[Column], abouts: list[About]) -> Layout:
    if len(columns) > limits.COLUMNS_OF_VERDICTS:
        too_many = f"more than {limits.COLUMNS_OF_VERDICTS:,} columns hold verdicts. Write one row a verdict."
        raise layout.table.question(too_many, {})
    if len({tuple(about.items()) for about in abouts}) < len(abouts) or abouts[0].keys() == {"repeat"}:
        abouts = [about | {"repeat": number} for number, about in enumerate(abouts)]
    grades = []
    for column, about in zip(columns, abouts, strict=True):
        texts = {"reason": _beside(layout, column, REASON) if not layout.settled else None}
        texts["output"] = _beside(layout, column, OUTPUT) if "system" in about else None
        grades.append(Grade(column.name, about, {role: name for role, name in texts.items() if name}))
    return replace(layout.without("verdict"), grades=grades)


def _plainly_differ(columns: list[Column]) -> bool:
    """Whether each names a criterion or a model that the others do not."""
    names = {(column.model, *filter(CRITERION.fullmatch, column.words)) for column in columns}
    return len(names) == len(columns) > 1 and (None,) not in names


def _are_models_by_criteria(columns: list[Column]) -> bool:
    sizes = len({column.model for column in columns}), len({column.topic for column in columns})
    return all(c.model and c.mentions(CRITERION) for c in columns) and min(sizes) > 1 and len(columns) > max(sizes)


def _abouts(columns: list[Column], parts: dict[str, list[str]], axes: dict[str, str]) -> list[About]:
    abouts: list[About] = [{} for _ in columns]
    for part, axis in axes.items():
        for about, column, name in zip(abouts, columns, parts[part], strict=True):
            if axis == "criterion" and part == "word" and parts.keys() <= {"word", "model"}:
                name = column.topic
            elif not name or (axis == "judge" and len(parts) == 1 and not column.model):
                name = column.name
            about[axis] = f"{about[axis]} {name}" if axis in about else name
    return abouts


def _parts(columns: list[Column]) -> dict[str, list[str]]:
    """The parts in which the names differ. "gpt4_tone_2" has a model, a word and a count; "old_tone" has a who."""
    shared = set.intersection(*(set(column.subject) for column in columns))
    topics = [[word for word in column.subject if word not in shared] for column in columns]
    who = [""] * len(topics)
    if grid := _as_a_grid(topics):
        who, topics = ["_".join(head) for head, _ in grid], [tail for _, tail in grid]
    are_counted = sum(not any(map(_is_count, topic)) for topic in topics) <= max(1, len(topics) / 2)
    counts = [[word for word in topic if are_counted and _is_count(word)] for topic in topics]
    parts = {
        "model": [column.model or "" for column in columns],
        "who": who,
        "word": [
            "_".join(word for word in topic if word not in count) for topic, count in zip(topics, counts, strict=True)
        ],
        "count": ["_".join(count) for count in counts],
    }
    parts = {part: names for part, names in parts.items() if len(set(names)) > 1}
    if "model" not in parts:
        return parts
    if len(set(parts["model"]) - {""}) == 1 and len(set(parts.get("word", ()))) == len(columns):
        return {part: names for part, names in parts.items() if part != "model"}  # only some names say who judged
    is_a_version = "count" in parts and len(set(parts["model"])) == len(columns)  # as the 1 of "llama_3_1" is
    are_crossed = len(set(parts["model"])) * len(set(parts.get("word", ()))) == len(columns)
    if (is_a_version or ("word" in parts and not are_crossed)) and not any(
        column.mentions(CRITERION) for column in columns
    ):
        return {"model": [column.name for column in columns]}
    return parts


def _as_a_grid(topics: list[list[str]]) -> list[tuple[list[str], list[str]]]:
    """Each topic as a who and a what, if they cross as old_tone, old_depth, new_tone and new_depth do."""
    grid = []
    for topic in topics:
        end = 2 if topic[1:2] and topic[1].isdigit() else 1  # as in "bm25"
        if not topic[end:] or CRITERION.fullmatch(topic[0]) or any(map(_is_count, topic[end:])):
            return []
        grid.append((topic[:end], topic[end:]))
    heads, tails = (len({tuple(part) for part in parts}) for parts in zip(*grid, strict=True))
    return grid if heads * tails == len(topics) and min(heads, tails) > 1 else []


def _is_count(word: str) -> bool:
    return word.isdigit() or len(word) == 1


def _beside(layout: Layout, verdicts: Column, vocabulary: frozenset[str]) -> str | None:
    """The text that goes with one column of verdicts: with "old_score", "old_answer"."""
    for column in layout.free:
        is_its = (column.model, column.subject) == (verdicts.model, verdicts.subject) != (None, ())
        is_its_text = is_its and column.has(vocabulary) and column.kind in (Kind.TEXT, Kind.WORD)
        if is_its_text and column is not verdicts and (vocabulary is REASON or not _is_a_judges(column, verdicts)):
            return column.name
    return None


def _is_a_judges(text: Column, verdicts: Column) -> bool:
    return text.has(JUDGE, REASON) or text.echoes(verdicts)
