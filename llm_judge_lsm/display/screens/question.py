"""One item as the labeller puts it to a person: with all that they need, and nothing that could sway them."""

from dataclasses import dataclass, field

from llm_judge_lsm.core.answer import AnswerKind, Choice
from llm_judge_lsm.core.cells import digest
from llm_judge_lsm.core.headings import SIDES, Heading, the_output
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import quote
from llm_judge_lsm.display.pages.cards import text_of
from llm_judge_lsm.reading.shapes.sides import outputs_by_side

LONGEST_DETAIL = 60


@dataclass
class Question:
    """What the page shows of an item. Each dictionary holds the texts of one part of the page, by title."""

    text: str
    choices: list[Choice]
    details: dict[str, str] = field(default_factory=dict)  # short facts, such as the id
    main: dict[str, str] = field(default_factory=dict)
    beside: dict[str, str] = field(default_factory=dict)  # what it is judged by
    pair: list[dict[str, str]] = field(default_factory=list)  # the two outputs, from left to right
    asked: int | None = None  # which of those the question is about, unless it is about both


def question_on(tally: Tally, row: int, columns: list[str], criterion: str | None) -> Question:
    kind = tally.kind
    item = str(tally.items.index[row])
    question = Question(kind.question(f" on {quote(criterion)}" if criterion else ""), kind.choices)
    texts = text_of(tally, row, columns)

    # People lean to a side or a name as judges do. So sides are shuffled, and systems hidden, with an id that may tell.
    sides = outputs_by_side(tally.items[columns]) if kind.paired else []
    hidden = []
    if sides:
        _lay_out_pair(question, texts, sides, b_first=int(digest(item), 16) % 2 == 1)
        hidden = [*SIDES, *(column for columns in sides for column in columns)]
    elif tally.systems and the_output(texts):
        hidden = ["system", "run"]
    else:
        question.details["item"] = item

    if criterion and len(criterion) > LONGEST_DETAIL:
        question.beside["criterion"] = criterion
    _lay_out_texts(question, {name: text for name, text in texts.items() if name not in hidden})
    return question


def question_on_one_of_two(
    kind: AnswerKind, texts: list[dict[str, str]], asked: int, criterion: str | None
) -> Question:
    """What the two outputs have in common is shown once, above them."""
    about = f" on {quote(criterion)}" if criterion else ""
    question = Question(f"Output {asked + 1}: {kind.question(about)}", kind.choices, asked=asked)
    common = {
        name: text
        for name, text in texts[0].items()
        if texts[1].get(name) == text and not Heading(name).names("output")
    }
    for number, of_output in enumerate(texts, start=1):
        own = {name: text for name, text in of_output.items() if name not in common} or {"output": "(empty)"}
        question.pair.append({f"Output {number}" + (f": {name}" if len(own) > 1 else ""): own[name] for name in own})
    if criterion and len(criterion) > LONGEST_DETAIL:
        question.beside["criterion"] = criterion
    _lay_out_texts(question, common)
    return question


def _lay_out_pair(question: Question, texts: dict[str, str], sides: list[tuple[str, str]], b_first: bool) -> None:
    """`sides` are the columns that come in pairs, such as ("answer_a", "answer_b")."""
    choices = []
    for number, side in enumerate((1, 0) if b_first else (0, 1), start=1):
        output = {}
        for columns in sides:
            title = f"Output {number}"
            if len(sides) > 1:
                title += f": {columns[0][:-1].strip('_ ')}"
            output[title] = texts.get(columns[side], "")
        question.pair.append(output)
        choices.append(Choice(str(number), f"{number} is better", "ab"[side]))
    question.choices = choices + question.choices[2:]


def _lay_out_texts(question: Question, texts: dict[str, str]) -> None:
    """The output comes last among the main texts, and the rubric first among those beside them."""
    for name, text in texts.items():
        heading = Heading(name)
        is_short = len(text) <= LONGEST_DETAIL and len(text.split()) <= 2
        if heading.names("reference", "contexts", "rubric"):
            question.beside[name] = text
        elif is_short and not heading.names("input", "output"):
            question.details[name] = text
        else:
            question.main[name] = text
    outputs_last = sorted(question.main, key=lambda name: Heading(name).names("output"))
    question.main = {name: question.main[name] for name in outputs_last}
    rubric_first = sorted(question.beside, key=lambda name: not Heading(name).names("rubric"))
    question.beside = {name: question.beside[name] for name in rubric_first}
