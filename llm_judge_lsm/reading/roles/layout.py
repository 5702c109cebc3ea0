"""One reading of a table, which says what role each column plays, and the choices that lead to it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

from llm_judge_lsm.core.doubts import Way
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import JUDGE
from llm_judge_lsm.core.schema import CALL_FAILED, SETTINGS, SYSTEMS, UNUSED
from llm_judge_lsm.core.words import listing, option, quote

from .column import Column, Kind
from .profile import SOMETIMES, Profile

AXES = ("judge", "criterion", "system", "repeat")  # along which one id may have several verdicts
SPOKEN = (
    "item",
    "verdict",
    "gold",
    "judge",
    "criterion",
    "system",
    "system_a",
    "system_b",
    "rater",
    "repeat",
    "weight",
)
CLEAR_LEAD = 2  # the points by which a choice must lead, for its rivals to be passed over
NEVER = -100  # the points of a sign that rules a role out


@dataclass(frozen=True)
class Grade:
    """One of several columns of verdicts."""

    column: str
    about: Mapping[str, str | int]  # the judge, criterion, system or repeat that it is for
    texts: Mapping[str, str]  # its columns for other roles, such as the reason
    gold: Sequence[str] = ()

    @property
    def columns(self) -> tuple[str, ...]:
        return self.column, *self.texts.values(), *self.gold

    @property
    def truth(self) -> tuple[str, ...]:
        """What tells its hidden state from the other columns'."""
        return tuple(str(self.about[axis]) for axis in ("criterion", "system") if axis in self.about)


@dataclass(frozen=True, eq=False)
class Layout:
    table: Profile
    roles: Mapping[str, list[str]] = field(default_factory=dict)  # a role with no column was ruled out
    grades: Sequence[Grade] = ()
    humans: Sequence[str] = ()  # the judges that are people
    told: frozenset[str] = frozenset()  # the roles that the user named
    named: frozenset[str] = frozenset()  # those and the ones under their standard names
    settled: bool = False  # its items and verdicts needed no guess, so nothing is guessed that leaves the counts alone
    findings: tuple[Finding, ...] = ()

    def of(self, *roles: str) -> list[str]:
        return [name for role in roles for name in self.roles.get(role, ())]

    def lacks(self, role: str) -> bool:
        return role not in self.roles and not any(role in {**grade.about, **grade.texts} for grade in self.grades)

    def having(self, **roles: list[str]) -> Self:
        return replace(self, roles={**self.roles, **roles})

    def without(self, *roles: str) -> Self:
        return replace(self, roles={role: names for role, names in self.roles.items() if role not in roles})

    def moving(self, name: str, role: str) -> Self:
        """The column joins those of this role, and leaves any that it played alone."""
        rest = self.without(*(earlier for earlier, names in self.roles.items() if names == [name]))
        return rest.having(**{role: [*rest.of(role), name]})

    def saying(self, *findings: Finding) -> Self:
        return replace(self, findings=(*self.findings, *findings))

    @cached_property
    def free(self) -> list[Column]:
        """The columns that have no role yet. One that marks failed calls may have another."""
        taken = set(self.of(*self.roles.keys() - {CALL_FAILED}))
        taken.update(name for grade in self.grades for name in grade.columns)
        if self.settled:  # an earlier reading may have written this table, and set these aside
            taken.update(name for name in self.table.columns if name.endswith(UNUSED) or name.startswith("metadata_"))
        return [column for name, column in self.table.columns.items() if name not in taken]

    @property
    def verdicts(self) -> list[Column]:
        return [self.table[name] for name in self.of("verdict") or [grade.column for grade in self.grades]]

    @property
    def gold(self) -> list[str]:
        return list(dict.fromkeys([*self.of("gold"), *(name for grade in self.grades for name in grade.gold)]))

    @property
    def guessed(self) -> bool:
        return not self.settled or bool(self.of(*self.roles.keys() - self.named))

    @property
    def counted(self) -> bool:
        """Whether it holds k positive verdicts out of n, which have no order."""
        return not self.verdicts and bool(self.of("k") and self.of("n"))

    @cached_property
    def witnesses(self) -> list[str]:
        """The columns that show whether two rows are about one output. In a settled table they keep their names."""
        return self.gold + (self.of("output") or [column.name for column in self.free if self._is_an_output(column)])

    def _is_an_output(self, column: Column) -> bool:
        named = column.names("output") and not column.has(JUDGE) and column.kind is Kind.TEXT
        return named and not column.sounds_like_a_judge and not any(map(column.echoes, self.verdicts))

    def keys(self, without: str = "") -> list[str]:
        """All that is known to tell one verdict's row from another's."""
        return [name for name in self.of("item", *AXES, *SETTINGS, "rater", "run", *SYSTEMS[1:]) if name != without]

    def tells_rows_apart(self, column: Column) -> bool:
        keys = self.keys(without=column.name)
        return bool(self.of("item") and keys) and len(column.values) > 1 and self.differs(column.name, keys)

    def makes_other_outputs(self, column: Column) -> bool:
        """Whether an item's output or gold changes with this column, and hardly without it."""
        if not self.tells_rows_apart(column):
            return False
        truth = [key for key in self.of("item", "criterion", "system", "rater") if key != column.name]
        if self.settled and not self.of("output") and any(self.table.differs(gold, truth) == 0 for gold in self.gold):
            return False
        return any(
            self.differs(witness, truth)
            and self.differs(witness, self.keys(without=column.name))
            and not (self.settled and self.table.differs(witness, [*self.keys(), column.name]) > 0.5)
            for witness in self.witnesses
        )

    def differs(self, name: str, within: Sequence[str]) -> bool:
        return self.table.differs(name, within) > SOMETIMES

    def sentence(self) -> Finding:
        """How the table was read, and how to say otherwise."""
        parts = {"item": "each row"} | {role: listing(self.of(role), 4) for role in SPOKEN if self.of(role)}
        if self.lacks("judge") and (settings := self.of(*SETTINGS)):
            parts["judge"] = listing(settings)
        if self.grades:
            parts["verdict"] = listing((grade.column for grade in self.grades), 4)
        if len(self.grades) > 1:
            axes = [axis for axis in AXES if len({grade.about.get(axis) for grade in self.grades}) > 1]
            parts["verdict"] += f" (one for each {' and '.join(axes) or 'repeat'})"
        if self.gold:
            parts["gold"] = listing(self.gold, 3)
        if self.humans:
            parts["gold"] = f"the rows of {listing(self.humans, 3)}"
        renamed = [role for role in ("input", "output", "reference") if self.of(role) not in ([], [role])]
        parts |= {role: listing(self.of(role)) for role in renamed}
        said = [role if columns == quote(role) else f"{role} = {columns}" for role, columns in parts.items()]
        return note("read_as", f"Columns read: {'; '.join(said)}. To change one, use {columns_option('ROLE', 'NAME')}.")


@dataclass(frozen=True)
class Choice:
    """One answer to a question about a table."""

    points: float  # the evidence for it, roughly as log odds
    layout: Layout  # with this answer in it
    way: Way
    remark: str = ""  # a sentence for the doubt, if there is one
    unfounded: bool = False  # so little speaks for it that it is in doubt with no rival


def weigh(*signs: tuple[float, object]) -> float:
    """The sum of the points of the signs that hold."""
    return sum(points for points, holds in signs if holds)


def by_columns(claim: str, **roles: Sequence[str]) -> Way:
    return Way(claim, {"columns": {role: _as_option(names) for role, names in roles.items()}})


def columns_option(role: str, *names: str) -> str:
    return option("columns", {role: _as_option(names)})


def _as_option(names: Sequence[str]) -> Any:
    return list(names) if len(names) > 1 else "".join(names)
