"""The evidence on why one item has several rows: judges, criteria, systems, repeats, or the lines of a checklist."""

from dataclasses import replace

import numpy as np

from llm_judge_lsm.core import headings as vocabulary
from llm_judge_lsm.core.columns import row_keys
from llm_judge_lsm.core.doubts import Way
from llm_judge_lsm.core.findings import note
from llm_judge_lsm.core.headings import CRITERION, JUDGE, SIDES, Heading
from llm_judge_lsm.core.schema import SETTINGS
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.reading.files.records import KEY

from .column import Column, Kind, meanings
from .items import OF_A_CASE
from .layout import NEVER, Choice, Layout, by_columns, columns_option, weigh
from .profile import SOMETIMES

NAMED_ROLES = ("judge", "criterion", "system", "model", "prompt", "temperature", "repeat")  # in the order of asking
VAGUE = ("version", "method", "strategy", "condition", "approach")  # a system's only where an item has several
STRANGERS, COLLEAGUES = 0.15, 0.45  # judges of the same outputs correlate more than the first, and mostly the second
CLAIMS = {
    "judge": "tells judges apart",
    "system": "names the systems whose outputs were judged",
    "criterion": "names the questions that were asked",
    "item": "tells different items apart",
    "repeat": "only tells one judge's repeats apart",
}


def holds_numbering(column: Column) -> bool:
    """As "run 2", a date or a digest do, unlike "short prompt"."""
    if column.kind is not Kind.WORD:
        return True
    words = [set(Heading(value).words) for value in column.values]
    differing = set.union(*words) - set.intersection(*words) - vocabulary.REPEAT
    return all(word.isdigit() or set(word) <= set("abcdef") for word in differing)


def _named_role(layout: Layout, column: Column) -> str | None:
    """The role that its name suggests. The keys of an object of scores are criteria, unless they are models."""
    if setting := next((role for role in SETTINGS if column.name in layout.of(role)), None):
        return setting
    if column.names("repeat") and holds_numbering(column):
        return "repeat"
    if column.names("temperature") or (column.names("prompt") and not column.is_varied and column.has(JUDGE)):
        return "temperature" if column.names("temperature") else "prompt"
    if not column.holds_names:
        return None
    if column.names("criterion") or (column.name.endswith(f".{KEY}") and not column.names("judge")):
        return "model" if column.holds_models else "criterion"
    return next((role for role in NAMED_ROLES[:-1] if column.names(role)), None)


def named_for_an_axis(layout: Layout) -> list[Column]:
    settings = [layout.table[name] for name in layout.of(*(role for role in SETTINGS if role not in layout.told))]
    roles = {column: role for column in (*settings, *layout.free) if (role := _named_role(layout, column))}
    order = [*NAMED_ROLES[:-1], *SETTINGS, "repeat"]
    return sorted(roles, key=lambda c: (roles[c] != "repeat", order.index(roles[c]), not layout.tells_rows_apart(c)))


def unexplained_column(layout: Layout) -> Column | None:
    """A column with no role that tells apart rows which would otherwise be repeats."""
    table, keys = layout.table, layout.keys() + layout.of("human")
    others = [column for column in layout.free if len(column.values) > 1 and _may_be_a_key(layout, column)]
    if not (others and layout.of("item")) or (repeated := table.repeated(keys)) < 0.2:
        return None
    if any(table.differs(name, keys) > 0.5 for name in layout.of("output")):  # each output is an item anyway
        others = [column for column in others if column.kind is not Kind.TEXT]
    others.sort(key=lambda column: not column.holds_names)
    return next((column for column in others if table.repeated([*keys, column.name]) <= repeated / 10), None)


def _may_be_a_key(layout: Layout, column: Column) -> bool:
    if column.holds_names:
        return not column.counts_up and not (column.names("order") and len(column.values) == 2)  # of a pair
    is_the_judges = column.has(JUDGE, vocabulary.REASON, vocabulary.GRADE) or column.sounds_like_a_judge
    has_words = column.kind is Kind.TEXT and column.share(word for word in column.values if word.count(" ") > 1) > 0.5
    return has_words and not (layout.settled or is_the_judges or column.holds_replies)


def choices(layout: Layout, column: Column) -> list[Choice]:
    named, apart = _named_role(layout, column), layout.tells_rows_apart(column)
    is_placed = column.name in layout.of(*SETTINGS)
    if not is_placed and (named in layout.told or layout.roles.get(named or "") == []):
        return []
    if named in ("judge", "criterion", "repeat") or (named in SETTINGS and column.has(JUDGE)):
        is_wanted = apart or (not layout.settled and named != "repeat")
        is_second_judge = apart and named == "judge" and "judge" not in layout.named
        if is_placed or not is_wanted or not (layout.lacks(named) or is_second_judge or named in SETTINGS):
            return []
        return [_choice(layout, column, "judge" if named in SETTINGS else named, named, 0)]
    points = _points(layout, column, named, apart)
    if layout.roles.get("system") == []:
        points["system"] = NEVER
    found = [_choice(layout, column, role, named, value) for role, value in points.items()]
    found = (
        [replace(choice, against=choice.against or f"It holds {listing(column.values, 3)}.") for choice in found]
        if apart
        else found
    )
    return found if apart else [max(found, key=lambda choice: choice.points)]


def _points(layout: Layout, column: Column, named: str | None, apart: bool) -> dict[str, float]:
    table, settled = layout.table, layout.settled
    truth = [name for name in layout.of("item", "criterion", "system") if name != column.name]
    other_outputs = apart and makes_other_outputs(layout, column)
    same_outputs = apart and not other_outputs and any(table.differs(w, truth) <= SOMETIMES for w in layout.witnesses)
    completes = apart and table.repeated([*layout.keys(), column.name]) < 0.1
    agreement = table.agreement(layout.verdicts[0], truth[0], column) if apart and layout.verdicts else np.nan
    is_model, is_setting = named == "model", named in SETTINGS
    is_standard = column.name in layout.of(*SETTINGS)
    is_vague = column.keys[1] in VAGUE or (settled and column.keys[1] in ("provider", "config", "experiment"))
    judges = [table[name] for name in layout.of("judge")[:1]]
    beside_a_judge = not layout.lacks("judge") and not any(table.implies(judge, column) for judge in judges)
    judges_are_marked = not settled and any(other.has(JUDGE) for other in table.columns.values())
    beside_a_system = "system" in layout.named or (settled and not layout.lacks("system"))
    wrote_the_outputs = len(column.values) > 1 or (layout.of("output") and not layout.of("prompt", "temperature"))
    values = [Heading(value) for value in column.values] if column.holds_names else []
    return {
        "judge": weigh(
            (3, is_setting or (named == "system" and same_outputs and not settled)),
            (3, is_setting and settled),
            (1, not named and (column.holds_models or agreement > COLLEAGUES)),
            (-7, other_outputs),
            (-6, is_model and beside_a_judge and (apart or not settled)),
            (-3, is_model and layout.lacks("judge") and judges_are_marked and not beside_a_system),
            (4, is_model and layout.lacks("judge") and beside_a_system and not other_outputs),
            (-1, agreement < COLLEAGUES and not settled and not same_outputs),
            (-2, agreement < STRANGERS and not same_outputs),
            (NEVER, not is_standard and not apart and (settled or not is_model)),
            (NEVER, not is_standard and "judge" in (layout.named if settled else layout.told) and named),
            (NEVER, not column.holds_names and not is_standard),
        ),
        "system": weigh(
            (2.5, is_model or (named == "prompt" and not settled and apart)),
            (4, named == "system"),
            (0.5, not named),
            (4, other_outputs),
            (-8, same_outputs),
            (3, not named and not settled and any(value.has(vocabulary.SYSTEM) for value in values)),
            (1, is_model and not settled and not apart and wrote_the_outputs and not judges),
            (-5, named == "system" and not apart and (is_vague or settled or not layout.lacks("system"))),
            (-5, named == "system" and settled and not other_outputs and is_vague),
            (-7, named == "system" and settled and not other_outputs and not completes),
            (NEVER, not is_standard and not apart and settled),
            (NEVER, not column.holds_names and not is_standard),
        ),
        "criterion": weigh(
            (NEVER, named or not layout.lacks("criterion") or not values or column.holds_models),
            (4, sum(value.mentions(CRITERION) for value in values) > len(values) / 3),
            (-4, other_outputs),
        ),
        "item": weigh(
            (NEVER, named or (same_outputs and values)),
            (-0.5 if values else 1, True),
            (-2, other_outputs),
            (3, not values and (column.has(vocabulary.OUTPUT) or column.names("input", "contexts"))),
        ),
        "repeat": weigh(  # or nothing, where it tells no rows apart
            (NEVER, is_standard or (is_setting and apart and not (settled and "judge" in layout.named))),
            (1.5, settled and not named),
            (-4, other_outputs),
            (-0.5, not settled and apart),
            (-1.5, agreement < COLLEAGUES and not settled),
        ),
    }


def _choice(layout: Layout, column: Column, role: str, named: str | None, points: float) -> Choice:
    name = column.name
    claim = f"{quote(name)} {CLAIMS[role]}"
    if role == "judge" and named in SETTINGS and (name in layout.of(named) or layout.lacks(named)):
        return _as_a_setting(layout, column, named, points, by_columns(claim, **{named: [name]}))
    if role == "repeat" and named != "repeat":
        return Choice(points, layout, by_columns(claim, repeat=[*layout.of("repeat"), name]))
    is_a_weaker_guess = "system" not in layout.named and named in SETTINGS
    if (
        role == "system"
        and is_a_weaker_guess
        and not any(layout.tells_rows_apart(layout.table[s]) for s in layout.of(role))
    ):
        layout = layout.without("system")
    layout = layout.moving(name, role)
    return Choice(points, layout, by_columns(claim, **{role: layout.of(role)}))


def _as_a_setting(layout: Layout, column: Column, role: str, points: float, way: Way) -> Choice:
    """A bare "model" under the standard names is the judge's, which a note says where nothing else shows it."""
    placed = layout.having(**{role: [column.name]})
    is_open = layout.settled and layout.lacks("judge") and layout.lacks("system") and not layout.witnesses
    if role != "model" or not is_open or not layout.tells_rows_apart(column):
        return Choice(points, placed, way)
    remedy = columns_option("system", column.name)
    said = (
        f"{quote(column.name)} was read as the judge. If it names the systems whose outputs were judged, say {remedy}."
    )
    return Choice(
        points, placed.saying(note("model_as_judge", said)), way, "As judges of one output they hardly agree."
    )


def makes_other_outputs(layout: Layout, column: Column) -> bool:
    """Whether an item's output or gold changes with this column, and hardly without it."""
    table, name = layout.table, column.name
    truth = [key for key in layout.of("item", "criterion", "system", "rater") if key != name]
    if layout.settled and not layout.of("output") and any(table.differs(gold, truth) == 0 for gold in layout.gold):
        return False
    return any(
        layout.differs(witness, truth)
        and layout.differs(witness, layout.keys(without=name))
        and not (layout.settled and table.differs(witness, [*layout.keys(), name]) > 0.5)
        for witness in layout.witnesses
    )


def without_system_prompt(layout: Layout) -> Layout:
    """A "system" of whole sentences, under which an item stays the same, is what the judge was told."""
    if "system" in layout.told or not layout.of("system"):
        return layout
    column = layout.table[layout.of("system")[0]]
    is_wordy = min(len(value.split()) for value in column.values or [""]) > 3
    if is_wordy and layout.tells_rows_apart(column) and not makes_other_outputs(layout, column):
        return layout.having(system=[])
    return layout


def checklist_choices(layout: Layout) -> list[Choice]:
    """Criteria that were each written for a case or two have one rate in all, and each check is an item."""
    table, items = layout.table, layout.of("item")
    lines = [table[name] for name in layout.of("criterion", "rubric") if "criterion" not in layout.told]
    lines += [column for column in layout.free if column.names("criterion") and column.kind is Kind.TEXT]
    lines = [column for column in lines if items and layout.differs(column.name, items)]
    if not lines or "item" in layout.told:
        return []
    line = max(lines, key=lambda column: len(column.values))
    rows = table.groups([*items, line.name])
    item, criterion = row_keys(rows, items), row_keys(rows, [line.name])
    coverage = len(set(zip(item, criterion, strict=True))) / len(set(item)) / len(set(criterion))
    points = weigh((-4, True), (3, coverage < 0.5), (3, coverage < 0.3), (2, coverage < 0.1), (2, line.holds_sentences))
    cases = [c.name for c in layout.free if c.has(OF_A_CASE) and c.names("item") and table.differs(c.name, items) == 0]
    checks = layout.having(item=[*items, line.name], criterion=[], rubric=[line.name])
    checks = checks.having(case=layout.of("case") or cases[:1] or items)
    as_checks = f"{quote(line.name)} holds a checklist for each case, with one rate for all its lines"
    found = [Choice(points, checks, by_columns(as_checks, item=checks.of("item"), criterion=[], rubric=[line.name]))]
    if criteria := layout.of("criterion"):
        as_criteria = f"each value of {listing(criteria)} is a criterion, with a rate of its own"
        found.append(Choice(0, layout, by_columns(as_criteria, criterion=criteria)))
    return found


def with_sides(layout: Layout) -> Layout:
    """The two systems of a pair go by their columns' names, or by one of them being each row's verdict."""
    if not layout.lacks("system_a"):
        return layout
    names = [column for column in layout.free if column.holds_names]
    sides = [column for side in SIDES for column in [column for column in names if column.names(side)][:1]]
    if len(sides) < 2 and layout.verdicts and layout.verdicts[0].kind is Kind.WORD:
        winners = meanings(layout.verdicts[0].sample).to_numpy()
        wins = {column: meanings(column.sample).to_numpy() == winners for column in names if column.kind is Kind.WORD}
        sides = [column for column in wins if 0.05 < wins[column].mean() < 0.95]
        if len(sides) != 2 or (wins[sides[0]] ^ wins[sides[1]]).mean() < 0.6 or (wins[sides[0]] & wins[sides[1]]).any():
            return layout
    return layout.having(system_a=[sides[0].name], system_b=[sides[1].name]) if len(sides) == 2 else layout


def with_judges_named(layout: Layout) -> Layout:
    """Settings that differ within an item belong in the judge's name. A "judge_model" is also the judge's model."""
    judges = layout.of("judge")
    if not judges or (layout.settled and "judge" in layout.named):
        return layout
    settings = [name for name in layout.of(*SETTINGS) if layout.tells_rows_apart(layout.table[name])]
    models = [name for name in judges if {"model", "llm"} & set(layout.table[name].words[-2:])]
    if models and layout.lacks("model"):
        layout = layout.having(model=models[:1])
    return layout.having(judge=list(dict.fromkeys([*judges, *settings])))
