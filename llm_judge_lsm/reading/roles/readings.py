"""Working out a table: what is exact is taken, and on each open question the readings are weighed.

The reading with most points is taken. If another comes near it and counts differently, a doubt says so.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace

from llm_judge_lsm.core.doubts import unsure
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import CALL_FAILED, Columns
from llm_judge_lsm.core.words import shorten

from . import axes, failures, gold, people, verdicts, wide
from .exact import as_named, with_costs, with_texts
from .items import item_choices
from .layout import CLEAR_LEAD, Choice, Layout
from .profile import Profile

MOST_RIVALS = 4
EXAMPLE_ROWS, EXAMPLE_COLUMNS = 5, 6


def work_out(table: Profile, columns: Columns, options: ReadOptions, guess: bool = True) -> Layout:
    """Without `guess`, as for a harness's log, only names count."""
    layout = as_named(table, columns, check=guess)
    if not guess:
        layout = _decided(layout, verdicts.choices(layout))
        layout = _decided(layout, wide.choices(layout))
        return _decided(layout, item_choices(layout))

    def gold_choices(so_far: Layout) -> list[Choice]:
        return gold.choices(so_far, options)

    layout = _decided(layout, _with_a_view_to(gold_choices, verdicts.choices(layout)))
    layout = _decided(layout, gold_choices(layout))
    layout = gold.shared_out(_decided(layout, wide.choices(layout)))
    layout = with_texts(layout)
    layout = _decided(layout, item_choices(layout))
    layout = axes.with_sides(axes.without_system_prompt(layout))
    for column in axes.named_for_an_axis(layout):
        layout = _decided(layout, axes.choices(layout, column))
    layout = people.with_raters(layout)
    layout = _decided(layout, people.choices(layout, options.humans))
    layout = _decided(layout, axes.checklist_choices(layout))
    if stranger := axes.unexplained_column(layout):
        layout = _decided(layout, axes.choices(layout, stranger))
    layout = with_costs(axes.with_judges_named(layout))
    layout = _decided(layout, failures.choices(layout))
    return layout.saying(
        *verdicts.passed_over(layout), *gold.passed_over(layout, options), *failures.passed_over(layout)
    )


def _with_a_view_to(next_question: Callable[[Layout], list[Choice]], choices: list[Choice]) -> list[Choice]:
    """A choice gains if the next question then has a good answer, as verdicts do that some labels go with."""
    if len(choices) < 2:
        return choices
    gains = [max((later.points for later in next_question(choice.layout)), default=0) for choice in choices]
    return [
        replace(choice, points=choice.points + min(gain, CLEAR_LEAD))
        for choice, gain in zip(choices, gains, strict=True)
    ]


def _decided(layout: Layout, choices: Sequence[Choice]) -> Layout:
    if not choices:
        return layout
    best, *others = sorted(choices, key=lambda choice: -choice.points)
    near = [choice for choice in others if best.points - choice.points < CLEAR_LEAD]
    rivals = [choice for choice in near if not _only_restates(choice.layout, best.layout)][:MOST_RIVALS]
    if not rivals and not (best.against and not others):
        return best.layout
    seen = f"It is not certain that {best.way.claim}, but it was read so. {best.against}".strip()
    examples = _examples([best, *rivals])
    return best.layout.saying(unsure(seen, best.way, [rival.way for rival in rivals], examples))


def _only_restates(rival: Layout, best: Layout) -> bool:
    """Whether the rival's verdicts are other columns that say the same, as a score does beside its pass."""
    ours, theirs = set(best.verdicts) - set(rival.verdicts), set(rival.verdicts) - set(best.verdicts)
    return bool(theirs) and all(any(best.table.say_the_same(a, b) for a in ours) for b in theirs)


def _examples(choices: list[Choice]) -> list[list[str]]:
    """A header and the first rows of the columns at issue, with the fullest rows first."""
    layout = choices[0].layout
    at_issue = []
    for choice in choices:
        for role in choice.way.options.get("columns", {"human": ""}):
            at_issue += choice.layout.of(role)
    names = [*layout.of("item")[:1], *at_issue, *(column.name for column in layout.verdicts)]
    names = list(dict.fromkeys(names))[:EXAMPLE_COLUMNS]
    rows = layout.table.groups(names).astype(object).fillna("").map(lambda cell: shorten(cell, 30))
    rows = rows.sort_values(names[0], kind="stable") if layout.of("item") and not layout.of(CALL_FAILED) else rows
    return [names, *sorted(rows.to_numpy().tolist(), key=lambda row: row.count(""))[:EXAMPLE_ROWS]]
