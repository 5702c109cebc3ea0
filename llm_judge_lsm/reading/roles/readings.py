"""Working out a table: what is exact is taken, and on each open question the readings are weighed.

The reading with most points is taken. If another comes near it and counts differently, a doubt says so.
"""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

from llm_judge_lsm.core.cells import is_blank, natural_order
from llm_judge_lsm.core.doubts import unsure
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import Columns
from llm_judge_lsm.core.words import shorten

from . import exact, failures, gold, items, people, verdicts, weights, wide
from .axes import Axis, named_for_an_axis, unexplained_column
from .column import ROWS
from .layout import CLEAR_LEAD, Choice, Layout
from .profile import Profile

MOST_RIVALS = 4
EXAMPLE_ROWS, EXAMPLE_COLUMNS = 5, 6


def work_out(table: Profile, columns: Columns, options: ReadOptions, guess: bool = True) -> Layout:
    """Without `guess`, as for a harness's log, only names count."""
    layout = exact.as_named(table, columns, check=guess)
    if not guess:
        for question in (verdicts.choices, wide.choices, items.choices, weights.choices):
            layout = _decided(layout, question(layout))
        return layout
    layout = _who_judged_what(_what_was_said(layout, options), options)
    layout = _decided(layout, failures.choices(layout))
    layout = _decided(layout, weights.choices(layout))
    unused = [*verdicts.passed_over(layout), *gold.passed_over(layout, options), *failures.passed_over(layout)]
    return layout.saying(*unused)


def _what_was_said(layout: Layout, options: ReadOptions) -> Layout:
    """The verdicts, the gold and the texts."""
    gold_choices = partial(gold.choices, options=options)
    verdict_choices = verdicts.choices(layout, may_lack_them=options.with_calls)
    layout = _decided(layout, _with_a_view_to(gold_choices, verdict_choices))
    layout = _decided(layout, gold_choices(layout))
    layout = _decided(layout, wide.choices(layout))
    return exact.with_texts(gold.shared_out(layout))


def _who_judged_what(layout: Layout, options: ReadOptions) -> Layout:
    """The items, and all that tells apart the rows of one."""
    layout = _decided(layout, items.choices(layout))
    layout = exact.with_sides(exact.without_system_prompt(layout))
    for column in named_for_an_axis(layout):
        layout = _decided(layout, Axis(layout, column).choices())
    layout = people.with_raters(layout)
    layout = _decided(layout, people.choices(layout, options.humans))
    layout = _decided(layout, items.checklist_choices(layout))
    if stranger := unexplained_column(layout):
        layout = _decided(layout, Axis(layout, stranger).choices())
    return exact.with_costs(exact.with_judges_named(layout))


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
    if not (rivals or best.unfounded):
        return best.layout
    seen = f"It is not certain that {best.way.claim}, but it was read so. {best.remark}".strip()
    examples = _examples([best, *rivals])
    return best.layout.saying(unsure(seen, best.way, [rival.way for rival in rivals], examples))


def _only_restates(rival: Layout, best: Layout) -> bool:
    """Whether the rival's verdicts are other columns that say the same, as a score does beside its pass."""
    ours, theirs = set(best.verdicts) - set(rival.verdicts), set(rival.verdicts) - set(best.verdicts)
    return bool(theirs) and all(any(best.table.say_the_same(a, b) for a in ours) for b in theirs)


def _examples(choices: list[Choice]) -> list[list[str]]:
    """A header and a few rows of the columns at issue. The fullest rows come first, and those of one item together."""
    layout = choices[0].layout
    roles = [(choice, role) for choice in choices for role in choice.way.options.get("columns", ["human"])]
    at_issue = [name for choice, role in roles for name in choice.layout.of(role)]
    names = [*layout.of("item")[:1], *at_issue, *(column.name for column in layout.verdicts)]
    names = list(dict.fromkeys(names))[:EXAMPLE_COLUMNS]
    if not names:
        return []
    rows = layout.table.groups(names)[:ROWS].astype(object).to_numpy().tolist()
    rows = [["" if is_blank(cell) else shorten(cell, 30) for cell in row] for row in rows]
    rows.sort(key=lambda row: (row.count(""), natural_order(row[0]) if layout.of("item") else []))
    return [names, *rows[:EXAMPLE_ROWS]]
