"""Which rows are people's: several raters of one verdict, or people among the judges."""

from llm_judge_lsm.core.columns import distinct
from llm_judge_lsm.core.headings import GOLD, GRADE, JUDGE, MACHINE, MANNER, PERSON, Heading
from llm_judge_lsm.core.words import listing, option, quote

from .column import Column
from .layout import Layout, columns_option
from .profile import SOMETIMES

MOST_NAMES = 1000
SURELY, CROWD = (
    GOLD | {"human", "humans"},
    (PERSON - {"teacher", "reviewer"}) | {"author", "crowd", "worker", "mturk", "people"},
)


def find_raters(layout: Layout) -> None:
    """A rater's rows differ in their gold. If they differ in their verdict, the raters are judges."""
    told = "rater" in layout.told
    names = layout.roles.pop("rater", None) or [own.name for own in layout.free if own.names("rater")]
    for name in [name for name in names if told or layout.tells_rows_apart(name)][:1]:
        judging = any(layout.table.differs(own.name, layout.keys()) > SOMETIMES for own in layout.verdicts)
        if told or (layout.gold and not judging):
            layout.roles["rater"] = [name]
        elif "judge" not in layout.told:
            layout.roles.setdefault("judge", []).append(name)


def find_human_rows(layout: Layout, humans: list[str]) -> None:
    """People's rows among the judges' give gold. A column such as "source" may say which they are."""
    if not humans and (layout.gold or "gold" in layout.roles or not layout.of("item")):
        return
    kinds = [own.name for own in layout.free if own.names("kind_of_rater") and own.holds_names]
    for name in [*kinds, *(layout.of("judge") or layout.of("model"))]:
        names = _names(layout.table[name])
        surely = layout.settled and not layout.table[name].names("rater", "kind_of_rater")
        people = [own for own in names if (own in humans if humans else is_person(own, surely))]
        if not 0 < len(people) < len(names):
            continue
        if humans or (layout.table.differs(name, layout.of("item")) > 0 and not layout.makes_other_outputs(name)):
            layout.humans, layout.roles["human"] = people, [name]
            if name in kinds and len(names) - len(people) > 1 and layout.lacks("judge"):
                layout.roles["judge"] = [name]
            return
    if humans:
        judges = [own for name in layout.of("judge") or layout.of("model") for own in _names(layout.table[name])]
        raise layout.table.question(f"`humans=` must name some of the judges, which are {listing(judges, 20)}.", {})
    _ask_about_strangers(layout)


def is_person(name: str, surely: bool = False) -> bool:
    """Of a rater or a file. "expert_2" is one, but "expert-persona" may be a prompt."""
    heading = Heading(name)
    rest = [word for word in heading.words if word not in CROWD | GRADE and not word.isdigit() and word not in "abcde"]
    named = heading.has(SURELY) or (not surely and heading.has(CROWD) and not rest)
    return named and not (heading.model or heading.has(MACHINE, MANNER))


def _names(column: Column) -> list[str]:
    return [name for value in distinct(column.cells)[1][:MOST_NAMES] if (name := str(value)).strip()]


def _ask_about_strangers(layout: Layout) -> None:
    for name in layout.of("judge")[-1:]:
        if "judge" not in layout.named and layout.table[name].names("rater"):
            names = _names(layout.table[name])
            people = [own for own in names if not (Heading(own).model or Heading(own).has(MACHINE, JUDGE))]
            if 0 < len(people) < len(names):
                answers = {"they are people": option("humans", people), "all are judges": columns_option("judge", name)}
                raise layout.table.question(f"{quote(name)} names models, and also {listing(people)}.", answers)
