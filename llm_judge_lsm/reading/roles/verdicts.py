"""Which columns hold the judges' verdicts."""

import re
from collections import defaultdict

from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.findings import Remark, note
from llm_judge_lsm.core.headings import CRITERION, GOLD, GRADE, JUDGE, PERSON
from llm_judge_lsm.core.words import listing, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import column_names

from .candidates import Candidates
from .column import Column, Kind
from .layout import Layout, columns_option
from .wide import spread

CHANCE = frozenset(("p", "prob", "probability", "logprob", "logit"))
REPEAT_COLUMN = re.compile(r"(verdict|repeat|rep|run|round|rating|vote|trial|sample|score|grade|r|v|)[_.#]*\d+")


class OnlyLabelsError(InputError):
    """The table holds people's labels, and no verdicts."""


def find_repeats(layout: Layout) -> None:
    """A list in "verdicts", or one family of columns such as "run_1" and "run_2"."""
    if layout.verdicts or layout.counted:
        return
    families = defaultdict(list)
    for column in layout.free:
        if header_key(column.name) == "verdicts":
            layout.roles["verdict"] = [column.name]
            return
        if found := REPEAT_COLUMN.fullmatch(header_key(column.name)):
            families[found[1]].append(column)
    wide = [columns for columns in families.values() if len(columns) > 1]
    if len(wide) == 1 and all(own.kind is not Kind.TEXT or own.holds_replies for own in wide[0]):
        layout.grades = spread(layout, wide[0], "verdict")


def find_verdicts(layout: Layout) -> None:
    if layout.verdicts or layout.counted:
        return
    found = _one_form_each(layout, _likeliest(layout))
    unnamed = layout.lacks("judge") and not any(own.names("judge") for own in layout.free)
    if len(found) > 1 or (found[0].model and unnamed):
        layout.grades = spread(layout, found)
        return
    layout.move(found[0].name, "verdict")
    if header_key(found[0].name) in found[0].values and not any(own.is_known for own in layout.free):
        raise layout.table.question(
            "its first row looks like a verdict, not a header. Put a line of names above it, such as item,verdict.",
            {"it is the header": columns_option("verdict", found[0].name)},
        )


def _likeliest(layout: Layout) -> list[Column]:
    candidates = Candidates(layout)
    # A "success" that is always true tends to be about the call.
    for found in filter(lambda found: any(own.values for own in found), candidates.by_likelihood()):
        plainly = any(own.has(JUDGE, GRADE - {"success"}) or own.mentions(CRITERION) or own.model for own in found)
        if plainly or any(len(own.values) > 1 for own in found):
            return [own for own in layout.table.columns.values() if own in found]
    replies = [own for own in candidates.texts if own.holds_replies]
    chances = [own for own in layout.free if own.has(CHANCE) and own.kind is Kind.NUMBER]
    raise _none_found(layout, replies + [own for own in candidates.graded if own.values] or chances)


def _none_found(layout: Layout, guesses: list[Column]) -> InputError:
    doubt = f'there is no "verdict" column among {column_names(layout.table.table)}.'
    people = [own for own in layout.table.columns.values() if own.is_gold and own.may_grade and own.has(PERSON, GOLD)]
    doubt += " If it holds labels for another file, pass it as `gold=`." * bool(people)
    doubt += " Add one that holds each answer of the judge, such as pass or fail." * (not (people or guesses))
    answers = {f"{quote(own.name)} holds the verdicts": columns_option("verdict", own.name) for own in guesses[:3]}
    fault = layout.table.question(doubt, answers)
    return OnlyLabelsError(str(fault)) if people else fault


def _one_form_each(layout: Layout, found: list[Column]) -> list[Column]:
    """Of "score" and "passed", the one that people's labels match, and else the yes or no."""
    people = [own for own in layout.table.columns.values() if own.is_gold and own.holds_grades]
    forms = defaultdict(list)
    for column in found:
        forms[column.model, column.subject].append(column)

    def merit(own: Column) -> tuple[int, ...]:
        matched = any(map(own.on_the_scale_of, people))
        return min(len(own.values), 2), matched, own.kind is Kind.FLAG, own.kind is Kind.NUMBER, "final" in own.words

    best = [max(columns, key=merit) for columns in forms.values()]
    rivals = [
        own.name for own in found if merit(own) == merit(best[0]) and not layout.table.same(best[0].name, own.name)
    ]
    if rivals and len(forms) == 1:
        names = [best[0].name, *rivals]
        answers = {f"{quote(name)} is the one": columns_option("verdict", name) for name in names[:3]}
        answers["each is a judge"] = columns_option("judge", *names)
        raise layout.table.question(f"{listing(names)} could each hold the verdicts.", answers)
    return best


def mention_the_rest(layout: Layout) -> None:
    if layout.told & {"verdict", "repeat"} or (layout.settled and not layout.grades):
        return
    if others := [
        own.name for own in layout.free if _was_passed_over(own, layout) and (own.has(JUDGE) or not layout.settled)
    ]:
        said = f"Not read as verdicts: {listing(others, 3)}. For the first, say {columns_option('verdict', others[0])}."
        layout.findings.append(note("unread_column", Remark(said, columns={"verdict": others[0]})))


def _was_passed_over(column: Column, layout: Layout) -> bool:
    sure = not layout.grades and layout.verdicts[0].has(JUDGE, GRADE - {"success"})
    named = column.has(GRADE, JUDGE) or column.mentions(CRITERION) or (column.kind is Kind.FLAG and not sure)
    if not (named and column.values) or column.is_gold:
        return False
    grades = (column.may_grade and column.is_scored) or (column.kind is Kind.TEXT and column.holds_replies)
    return grades and not any(map(column.echoes, layout.verdicts))
