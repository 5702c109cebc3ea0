"""The evidence on why one item has several rows: judges, criteria, systems or repeats."""

import numpy as np

from llm_judge_lsm.core import headings as vocabulary
from llm_judge_lsm.core.findings import note
from llm_judge_lsm.core.headings import CRITERION, JUDGE, Heading
from llm_judge_lsm.core.schema import SETTINGS
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.reading.files.records import KEY

from .column import Column, Kind
from .layout import NEVER, Choice, Layout, by_columns, columns_option, weigh
from .profile import SOMETIMES

IN_ORDER = ("repeat", "judge", "criterion", "system", *SETTINGS)  # in which columns that are named so are placed
VAGUE = ("version", "method", "strategy", "condition", "approach")  # a system's only where an item has several
OF_ANY_CALL = ("provider", "config", "experiment")
STRANGERS, COLLEAGUES = 0.15, 0.45  # judges of the same outputs correlate more than the first, and mostly the second
CLAIMS = {
    "judge": "tells judges apart",
    "system": "names the systems whose outputs were judged",
    "criterion": "names the questions that were asked",
    "item": "tells different items apart",
    "repeat": "only tells one judge's repeats apart",
}


def named_for_an_axis(layout: Layout) -> list[Column]:
    settings = [layout.table[name] for role in SETTINGS if role not in layout.told for name in layout.of(role)]
    roles = {column: role for column in (*settings, *layout.free) if (role := _role_by_name(layout, column))}
    return sorted(roles, key=lambda column: (IN_ORDER.index(roles[column]), not layout.tells_rows_apart(column)))


def _role_by_name(layout: Layout, column: Column) -> str | None:
    """The keys of an object of scores are criteria, unless they are models."""
    if setting := next((role for role in SETTINGS if column.name in layout.of(role)), None):
        return setting
    if column.names("repeat") and column.holds_numbering:
        return "repeat"
    if column.names("temperature"):
        return "temperature"
    if column.names("prompt") and column.has(JUDGE) and not column.is_varied:
        return "prompt"
    if not column.holds_names:
        return None
    if column.names("judge") and _holds_criteria(column):
        return "criterion"
    if column.names("criterion") or (column.name.endswith(f".{KEY}") and not column.names("judge")):
        return "model" if column.holds_models else "criterion"
    return next((role for role in ("judge", "system", "model", "prompt") if column.names(role)), None)


def _holds_criteria(column: Column) -> bool:
    """As the evaluators "correctness" and "tone" are, but not "tone_strict" and "tone_lenient"."""
    topics = [tuple(filter(CRITERION.fullmatch, Heading(value).words)) for value in column.values]
    return not column.holds_models and len(set(topics) - {()}) >= max(2, len(topics) * 2 / 3)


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
    if layout.settled or column.has(JUDGE, vocabulary.REASON, vocabulary.GRADE):
        return False
    return column.holds_phrases and not (column.sounds_like_a_judge or column.holds_replies)


class Axis:
    """A column that may group the verdicts, with what is known of it."""

    def __init__(self, layout: Layout, column: Column) -> None:
        self.layout, self.column = layout, column
        self.named = _role_by_name(layout, column)
        self.is_standard = column.name in layout.of(*SETTINGS)  # so it is the judge's, unless it is moved
        self.apart = layout.tells_rows_apart(column)
        self.other_outputs = layout.makes_other_outputs(column)
        self.same_outputs, self.agreement = False, np.nan
        self.values = [Heading(value) for value in column.values] if column.holds_names else []
        if self.apart:
            truth = [name for name in layout.of("item", "criterion", "system") if name != column.name]
            alike = any(layout.table.differs(witness, truth) <= SOMETIMES for witness in layout.witnesses)
            self.same_outputs = alike and not self.other_outputs
            if layout.verdicts and truth:
                self.agreement = layout.table.agreement(layout.verdicts[0], truth[0], column)

    def choices(self) -> list[Choice]:
        layout, named = self.layout, self.named
        if not self.is_standard and named and (named in layout.told or layout.roles.get(named) == []):
            return []
        if named == "repeat" and self._shifts_the_verdicts():
            as_repeats = self._as_named(named)
            return [*as_repeats, self._choice("system", -1)] if as_repeats else []
        if named in ("judge", "criterion", "repeat") or (named in SETTINGS and self.column.has(JUDGE)):
            return self._as_named(named)
        points = {
            "judge": self._for_judges(),
            "system": self._for_systems(),
            "criterion": self._for_criteria(),
            "item": self._for_items(),
            "repeat": self._for_no_role(),
        }
        found = [self._choice(role, points[role]) for role in points]
        return found if self.apart else [max(found, key=lambda choice: choice.points)]

    def _as_named(self, role: str) -> list[Choice]:
        """Its name leaves no doubt. In a settled table, it gets the role only if an item's rows differ in it."""
        matters = self.apart or not (self.layout.settled or role == "repeat")
        joins_the_judges = role in SETTINGS or (role == "judge" and self.apart and role not in self.layout.named)
        if matters and (self.layout.lacks(role) or joins_the_judges):
            return [self._choice("judge" if role in SETTINGS else role, 0)]
        return []

    def _shifts_the_verdicts(self) -> bool:
        layout = self.layout
        may_be_systems = self.apart and self.values and layout.lacks("system") and not self.same_outputs
        return bool(may_be_systems and layout.verdicts) and layout.table.shifts_with(layout.verdicts[0], self.column)

    def _for_judges(self) -> float:
        layout, settled, is_model = self.layout, self.layout.settled, self.named == "model"
        is_its_model = any(layout.table.implies(layout.table[name], self.column) for name in layout.of("judge")[:1])
        names_no_judge = is_model and layout.lacks("judge")
        beside_a_system = "system" in layout.named or (settled and not layout.lacks("system"))
        judges_say_so = not settled and any(other.has(JUDGE) for other in layout.table.columns.values())
        judges_are_given = "judge" in (layout.named if settled else layout.told)
        may_join = self.values and (self.apart or (is_model and not settled)) and not (judges_are_given and self.named)
        return weigh(
            (NEVER, not (self.is_standard or may_join)),
            (6 if settled else 3, self.named in SETTINGS),
            (3, self.named == "system" and self.same_outputs and not settled),
            (1, not self.named and (self.column.holds_models or self.agreement > COLLEAGUES)),
            (-7, self.other_outputs),
            (-6, is_model and not (names_no_judge or is_its_model) and (self.apart or not settled)),
            (-3, names_no_judge and judges_say_so and not beside_a_system),
            (4, names_no_judge and beside_a_system and not self.other_outputs),
            (-1, self.agreement < COLLEAGUES and not (settled or self.same_outputs)),
            (-2, self.agreement < STRANGERS and not self.same_outputs),
        )

    def _for_systems(self) -> float:
        layout, settled, name = self.layout, self.layout.settled, self.column.keys[1]
        is_named, is_unproven = self.named == "system", settled and not self.other_outputs
        completes = self.apart and layout.table.repeated([*layout.keys(), self.column.name]) < 0.1
        wrote_the_outputs = len(self.values) > 1 or (layout.of("output") and not layout.of("prompt", "temperature"))
        return weigh(
            (NEVER, layout.roles.get("system") == []),
            (NEVER, not self.is_standard and (not self.values or (settled and not self.apart))),
            (4 if is_named else 0.5, is_named or not self.named),
            (2.5, self.named == "model" or (self.named == "prompt" and self.apart and not settled)),
            (1, self.named == "model" and wrote_the_outputs and not (settled or self.apart or layout.of("judge"))),
            (3, not (self.named or settled) and any(value.has(vocabulary.SYSTEM) for value in self.values)),
            (4, self.other_outputs),
            (-8, self.same_outputs),
            (-5, is_named and not self.apart and (name in VAGUE or not layout.lacks("system"))),
            (-5, is_named and is_unproven and name in (*VAGUE, *OF_ANY_CALL)),
            (-7, is_named and is_unproven and not completes),
        )

    def _for_criteria(self) -> float:
        return weigh(
            (NEVER, self.named or not self.values or self.column.holds_models or not self.layout.lacks("criterion")),
            (4, sum(value.mentions(CRITERION) for value in self.values) > len(self.values) / 3),
            (-4, self.other_outputs),
        )

    def _for_items(self) -> float:
        is_a_text = not self.values
        return weigh(
            (NEVER, self.named or (self.same_outputs and not is_a_text)),
            (1 if is_a_text else -0.5, True),
            (3, is_a_text and (self.column.has(vocabulary.OUTPUT) or self.column.names("input", "contexts"))),
            (4, not is_a_text and self.column.has(vocabulary.SUBSET)),
            (-2, self.other_outputs),
        )

    def _for_no_role(self) -> float:
        settled = self.layout.settled
        judges_are_given = settled and "judge" in self.layout.named
        return weigh(
            (NEVER, self.is_standard or (self.named in SETTINGS and self.apart and not judges_are_given)),
            (1.5, settled and not self.named),
            (-0.5, self.apart and not settled),
            (-1.5, self.agreement < COLLEAGUES and not settled),
            (-4, self.other_outputs),
        )

    def _choice(self, role: str, points: float) -> Choice:
        layout, name, named = self.layout, self.column.name, self.named
        claim, remark = f"{quote(name)} {CLAIMS[role]}", f"It holds {listing(self.column.values, 3)}."
        if role == "repeat" and named != "repeat":
            return Choice(points, layout, by_columns(claim, repeat=[*layout.of(role), name]), remark)
        if role == "judge" and named in SETTINGS and (self.is_standard or layout.lacks(named)):
            role, layout = named, layout.without(named)
        is_open = layout.settled and layout.lacks("judge") and layout.lacks("system") and not layout.witnesses
        if role == "model" and self.apart and is_open:
            said = f"{quote(name)} was read as the judge. If it {CLAIMS['system']}, say"
            layout = layout.saying(note("model_as_judge", f"{said} {columns_option('system', name)}."))
            remark = "As judges of the same outputs they hardly agree."
        systems = [layout.table[system] for system in layout.of("system")]
        is_a_weak_guess = "system" not in layout.named and not any(map(layout.tells_rows_apart, systems))
        if role == "system" and named in SETTINGS and is_a_weak_guess:
            layout = layout.without("system")
        layout = layout.moving(name, role)
        return Choice(points, layout, by_columns(claim, **{role: layout.of(role)}), remark)
