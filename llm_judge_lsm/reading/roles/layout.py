"""Which column plays which role in one table."""

from dataclasses import dataclass, field

from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import JUDGE
from llm_judge_lsm.core.schema import SETTINGS, SYSTEMS
from llm_judge_lsm.core.words import listing, option, quote

from .column import Column, Kind
from .profile import SOMETIMES, Profile

AXES = ("judge", "criterion", "system", "repeat")  # along which one id may have several verdicts
SPOKEN = ("item", "verdict", "gold", "judge", "criterion", "system", "system_a", "system_b", "rater", "repeat")


@dataclass
class Grade:
    """One of several columns of verdicts."""

    column: str
    about: dict[str, str | int] = field(default_factory=dict)  # the judge, criterion, system or repeat that it is for
    own: dict[str, str] = field(default_factory=dict)  # its columns for other roles, such as the reason
    gold: list[str] = field(default_factory=list)

    @property
    def columns(self) -> tuple[str, ...]:
        return self.column, *self.own.values(), *self.gold

    @property
    def truth(self) -> tuple[str, ...]:
        """What tells its hidden state from the other columns'."""
        return tuple(str(self.about[axis]) for axis in ("criterion", "system") if axis in self.about)


@dataclass
class Layout:
    table: Profile
    roles: dict[str, list[str]] = field(default_factory=dict)  # a role with no column was ruled out
    grades: list[Grade] = field(default_factory=list)
    humans: list[str] = field(default_factory=list)  # the judges that are people
    told: set[str] = field(default_factory=set)  # the roles that the user named
    named: set[str] = field(default_factory=set)  # those and the ones under their standard names
    settled: bool = False  # its items and verdicts needed no guess, so nothing is guessed that leaves the counts alone
    findings: list[Finding] = field(default_factory=list)

    @property
    def free(self) -> list[Column]:
        """The columns that have no role yet."""
        taken = {name for names in self.roles.values() for name in names}
        taken |= {name for grade in self.grades for name in grade.columns}
        return [column for name, column in self.table.columns.items() if name not in taken]

    @property
    def verdicts(self) -> list[Column]:
        return [self.table[name] for name in self.of("verdict") or [grade.column for grade in self.grades]]

    @property
    def guessed(self) -> bool:
        return not self.settled or any(self.of(role) for role in self.roles.keys() - self.named)

    @property
    def counted(self) -> bool:
        """Whether it holds k positive verdicts out of n, which have no order."""
        return not self.verdicts and bool(self.of("k") and self.of("n"))

    @property
    def gold(self) -> list[str]:
        return list(dict.fromkeys([*self.of("gold"), *(name for grade in self.grades for name in grade.gold)]))

    @property
    def witnesses(self) -> list[str]:
        """The columns that show whether two rows are about one output. In a settled table they keep their names."""
        texts = [own for own in self.free if own.names("output") and not own.has(JUDGE) and own.kind is Kind.TEXT]
        texts = [own for own in texts if not own.sounds_like_a_judge]
        return self.gold + (self.of("output") or [own.name for own in texts if not any(map(own.echoes, self.verdicts))])

    def keys(self, without: str = "") -> list[str]:
        """All that is known to tell one verdict's row from another's."""
        return [name for name in self.of("item", *AXES, *SETTINGS, "rater", "run", *SYSTEMS[1:]) if name != without]

    def tells_rows_apart(self, name: str) -> bool:
        return (
            bool(self.of("item"))
            and len(self.table[name].values) > 1
            and self.table.differs(name, self.keys(name)) > SOMETIMES
        )

    def makes_other_outputs(self, name: str) -> bool:
        """Whether an item's output or gold changes with this column, and hardly without it."""
        if not self.tells_rows_apart(name):
            return False
        keys = [own for own in self.of("item", "criterion", "system", "rater") if own != name]
        if self.settled and not self.of("output") and any(self.table.differs(own, keys) == 0 for own in self.gold):
            return False
        return any(
            self.table.differs(own, keys) > SOMETIMES
            and not (self.settled and self.table.differs(own, [*self.keys(), name]) > 0.5)
            and self.table.differs(own, self.keys(name)) > SOMETIMES
            for own in self.witnesses
        )

    def of(self, *roles: str) -> list[str]:
        return [name for role in roles for name in self.roles.get(role, ())]

    def lacks(self, role: str) -> bool:
        return role not in self.roles and not any(role in grade.about | grade.own for grade in self.grades)

    def move(self, name: str, role: str) -> None:
        self.roles = {own: names for own, names in self.roles.items() if names != [name]}
        self.roles.setdefault(role, []).append(name)

    def sentence(self) -> Finding:
        """How the table was read, and how to say otherwise."""
        parts = {"item": "each row"} | {role: listing(self.of(role), 4) for role in SPOKEN if self.of(role)}
        if self.lacks("judge") and (settings := self.of(*SETTINGS)):
            parts["judge"] = listing(settings)
        if self.grades:
            axes = " and ".join(axis for axis in AXES if len({grade.about.get(axis) for grade in self.grades}) > 1)
            each = f" (one for each {axes or 'repeat'})" * (len(self.grades) > 1)
            parts["verdict"] = listing((grade.column for grade in self.grades), 4) + each
        if self.gold:
            parts["gold"] = listing(self.gold, 3)
        if self.humans:
            parts["gold"] = f"the rows of {listing(self.humans, 3)}"
        renamed = [role for role in ("input", "output", "reference") if self.of(role) not in ([], [role])]
        parts |= {role: listing(self.of(role)) for role in renamed}
        said = [role if columns == quote(role) else f"{role} = {columns}" for role, columns in parts.items()]
        return note("read_as", f"Columns read: {'; '.join(said)}. To change one, use {columns_option('ROLE', 'NAME')}.")


def columns_option(role: str, *names: str) -> str:
    return option("columns", {role: list(names) if len(names) > 1 else "".join(names)})
