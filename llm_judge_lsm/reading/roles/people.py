"""Which rows are people's: several raters of one verdict, or people among the judges."""

from collections.abc import Sequence
from dataclasses import replace

from llm_judge_lsm.core.columns import distinct
from llm_judge_lsm.core.doubts import Way
from llm_judge_lsm.core.headings import GOLD, GRADE, JUDGE, MACHINE, MANNER, PERSON, Heading
from llm_judge_lsm.core.words import listing, quote

from .column import Column
from .layout import Choice, Layout, by_columns

MOST_NAMES = 1000
SURELY = GOLD | {"human", "humans"}
CROWD = (PERSON - {"teacher", "reviewer"}) | {"author", "crowd", "worker", "mturk", "people"}


def with_raters(layout: Layout) -> Layout:
    """A rater's rows differ in their gold. If they differ in their verdict, the raters are judges."""
    if "rater" in layout.told:
        return layout
    layout = layout.without("rater")
    for column in layout.free:
        if column.names("rater") and layout.tells_rows_apart(column):
            are_judging = any(layout.differs(verdicts.name, layout.keys()) for verdicts in layout.verdicts)
            if layout.gold and not are_judging:
                return layout.moving(column.name, "rater")
            return layout if "judge" in layout.told else layout.moving(column.name, "judge")
    return layout


def choices(layout: Layout, told: Sequence[str]) -> list[Choice]:
    """People's rows among the judges' give gold. A column such as "source" may say which they are."""
    told = [name for name in told if name not in layout.gold]
    if not told and (layout.gold or "gold" in layout.roles or not layout.of("item")):
        return []
    judges = [layout.table[name] for name in layout.of("judge") or layout.of("model")]
    for column in [*(c for c in layout.free if c.names("kind_of_rater") and c.holds_names), *judges]:
        names = _names(column)
        surely = layout.settled and not column.names("rater", "kind_of_rater")
        people = [name for name in names if (name in told if told else is_person(name, surely))]
        if not 0 < len(people) < len(names):
            continue
        if told or (
            layout.table.differs(column.name, layout.of("item")) > 0 and not layout.makes_other_outputs(column)
        ):
            if len(names) - len(people) > 1 and column not in judges and layout.lacks("judge"):
                layout = layout.having(judge=[column.name])
            return [_as_people(layout, column, people, 0)]
    if told:
        names = [name for column in judges for name in _names(column)]
        raise layout.table.question(f"`humans=` must name some of the judges, which are {listing(names, 20)}.", {})
    if judges and judges[-1].names("rater") and "judge" not in layout.named:
        names = _names(judges[-1])
        strangers = [name for name in names if not (Heading(name).model or Heading(name).has(MACHINE, JUDGE))]
        if 0 < len(strangers) < len(names):
            as_judges = by_columns(f"all of {quote(judges[-1].name)} are judges", judge=layout.of("judge"))
            return [_as_people(layout, judges[-1], strangers, 1), Choice(0, layout, as_judges)]
    return []


def _as_people(layout: Layout, column: Column, people: list[str], points: float) -> Choice:
    way = Way(f"the rows of {listing(people)} are people's", {"humans": people})
    return Choice(points, replace(layout.having(human=[column.name]), humans=people), way)


def is_person(name: str, surely: bool = False) -> bool:
    """Of a rater or a file. "expert_2" is one, but "expert-persona" may be a prompt."""
    heading = Heading(name)
    rest = [word for word in heading.words if word not in CROWD | GRADE and not word.isdigit() and word not in "abcde"]
    named = heading.has(SURELY) or (not surely and heading.has(CROWD) and not rest)
    return named and not (heading.model or heading.has(MACHINE, MANNER))


def _names(column: Column) -> list[str]:
    return [name for value in distinct(column.cells)[1][:MOST_NAMES] if (name := str(value)).strip()]
