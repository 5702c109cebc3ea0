"""One item as the labeller puts it to a person: with all that they need, and nothing that could sway them."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from llm_judge_lsm.core.answer import AnswerKind, Choice
from llm_judge_lsm.core.cells import digest
from llm_judge_lsm.core.fit import Reading
from llm_judge_lsm.core.headings import SIDES, Heading, the_output
from llm_judge_lsm.core.structure import EMPTY
from llm_judge_lsm.core.tally import WHOLE_EXCHANGE, Tally
from llm_judge_lsm.core.words import shorten
from llm_judge_lsm.display.pages.cards import NOT_SHOWN, text_of
from llm_judge_lsm.reading.shapes.sides import outputs_by_side

LONGEST_DETAIL = 60
LONGEST_ASKED = 400  # characters of a criterion; a longer one also stands beside the item

Texts = dict[str, str]  # by title


@dataclass
class Question:
    """What the page shows of an item, part by part."""

    text: str
    choices: list[Choice]
    details: Texts = field(default_factory=dict)  # short facts, such as the id
    main: Texts = field(default_factory=dict)
    beside: Texts = field(default_factory=dict)  # what it is judged by
    pair: list[Texts] = field(default_factory=list)  # the two outputs, from left to right
    asked: int | None = None  # which of those the question is about, unless it is about both
    hidden: dict[str, Texts] = field(default_factory=dict)  # by column; each is shown only on request


class ItemTexts(NamedTuple):
    """Both are by column."""

    shown: Texts
    hidden: Texts


def texts_in(tally: Tally, row: int, columns: Collection[str], reading: Reading) -> ItemTexts:
    """`columns` may be shown. The others are listed even where empty, as that may go with the verdict."""
    texts = text_of(tally, row)
    if (output := the_output(set(columns))) and not tally.kind.paired:
        texts.setdefault(output, EMPTY)
    hidden = {name: texts.get(name, EMPTY) for name in tally.items if name not in (*columns, *NOT_SHOWN)}
    if tally.reasons is not None:
        reasons = tally.reasons["reason"][tally.reasons["item"] == tally.items.index[row]]
        hidden[reading.called.get("reason", "reason")] = "\n\n".join(reasons) or EMPTY
    return ItemTexts({name: text for name, text in texts.items() if name in columns}, hidden)


def question_on(tally: Tally, row: int, columns: list[str], reading: Reading, kind: AnswerKind) -> Question:
    item = str(tally.items.index[row])
    question = _asking(kind, reading.asks_about)
    texts, hidden = texts_in(tally, row, columns, reading)

    # People lean to a side or a name as judges do. So sides are shuffled, and systems hidden, with an id that may tell.
    sides = outputs_by_side(tally.items[columns]) if kind.paired else []
    if sides:
        _lay_out_pair(question, texts, sides, b_first=int(digest(item), 16) % 2 == 1)
        if systems := systems_of_pair(question, texts):
            question.hidden["system"] = systems
        laid_out = {*SIDES, *(column for columns in sides for column in columns)}
        texts = {name: text for name, text in texts.items() if name not in laid_out}
        hidden["item"] = item
    elif tally.systems and the_output(texts):
        hidden |= {"item": item} | {name: texts.pop(name) for name in ("system", "run") if name in texts}
    else:
        question.details["item"] = item

    question.hidden |= {name: {name: text} for name, text in hidden.items()}
    _lay_out_texts(question, texts)
    return question


def question_on_one_of_two(
    kind: AnswerKind, outputs: Sequence[ItemTexts], asked: int, criterion: str | None
) -> Question:
    """What the two outputs have in common is shown once, above them."""
    question = _asking(kind, criterion)
    question.text, question.asked = f"Output {asked + 1}: {question.text}", asked
    first, second = (output.shown for output in outputs)
    common = {
        name: text for name, text in first.items() if second.get(name) == text and not Heading(name).names("output")
    }
    for number, output in enumerate(outputs, start=1):
        own = {name: text for name, text in output.shown.items() if name not in common} or {"output": EMPTY}
        question.pair.append({f"Output {number}" + (f": {name}" if len(own) > 1 else ""): own[name] for name in own})
        for name, text in output.hidden.items():
            question.hidden.setdefault(name, {})[f"Output {number}: {name}"] = text
    question.hidden = dict(sorted(question.hidden.items()))  # else their order might tell which output is first
    _lay_out_texts(question, common)
    return question


def systems_of_pair(question: Question, texts: Texts) -> Texts:
    """By the name under which each one's output is shown, as "Output 1"."""
    sides = {f"Output {choice.key.upper()}": f"system_{choice.gold}" for choice in question.choices[:2]}
    return {title: texts[side] for title, side in sides.items() if side in SIDES and side in texts}


def _asking(kind: AnswerKind, criterion: str | None) -> Question:
    """A criterion that is itself a question leads."""
    whole = " ".join((criterion or "").split())
    asked = shorten(whole, LONGEST_ASKED)
    question = Question(f"{asked} {kind.question('')}" if asked.endswith("?") else kind.question(asked), kind.choices)
    if criterion and len(whole) > LONGEST_ASKED:
        question.beside["criterion"] = criterion
    return question


def _lay_out_pair(question: Question, texts: Texts, sides: list[tuple[str, str]], b_first: bool) -> None:
    """`sides` are the columns that come in pairs, such as ("answer_a", "answer_b")."""
    choices = []
    for number, side in enumerate((1, 0) if b_first else (0, 1), start=1):
        output = {}
        for columns in sides:
            title = f"Output {number}"
            if len(sides) > 1:
                title += f": {columns[0][:-1].strip('_ ')}"
            output[title] = texts.get(columns[side], EMPTY)
        question.pair.append(output)
        choices.append(Choice(str(number), f"{number} is better", "ab"[side]))
    question.choices = choices + question.choices[2:]


def _lay_out_texts(question: Question, texts: Texts) -> None:
    """The output comes last among the main texts, and the rubric first among those beside them.

    Where it is plain which texts are the exchange, all others stand beside it.
    """
    has_an_exchange = any(Heading(name).names("input") for name in texts) and bool(the_output(texts) or question.pair)
    for name, text in texts.items():
        heading = Heading(name)
        if heading.names("reference", "contexts", "rubric"):
            question.beside[name] = text
        elif heading.names("input", "output") or heading.has(WHOLE_EXCHANGE):
            question.main[name] = text
        elif len(text) <= LONGEST_DETAIL and len(text.split()) <= 2 and not text.startswith(("[", "{")):
            question.details[name] = text
        else:
            (question.beside if has_an_exchange else question.main)[name] = text
    outputs_last = sorted(question.main, key=lambda name: Heading(name).names("output"))
    question.main = {name: question.main[name] for name in outputs_last}
    rubric_first = sorted(
        question.beside,
        key=lambda name: [not Heading(name).names(role) for role in ("rubric", "reference", "contexts")],
    )
    question.beside = {name: question.beside[name] for name in rubric_first}
