"""A judge, an item, and the request that the two make: a prompt with its placeholders filled in."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from llm_judge_lsm.answers import YesNo, kind_of
from llm_judge_lsm.answers.pair import MIRRORED
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import digest, header_key, spelling
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.quotes import Exposure
from llm_judge_lsm.core.schema import TEXTS

from .log import Record
from .replies import parse_reply

Messages = list[dict[str, str]]
Request = dict[str, Any]  # "messages", and where a harness has its own way to read the reply, "pattern" and "meanings"

YES_OR_NO = ("no", "yes")
BOTH_ORDERS = ("ab", "ba")
REPLY_LIMITS = ("max_tokens", "max_completion_tokens", "num_predict", "max_output_tokens")
LOGGED = ("model", "prompt", "template", "system", "parameters", "classes", "scale", "difficulty")
LOGGED_IF_SET = ("pair", "called", "verbatim", "tuned_on")
ASKS_FOR_REASONS = re.compile(r"reason|explain|explanation|think|step|justif|analy[sz]|why", re.IGNORECASE)
OFFERS_HALF_CREDIT = re.compile(r'"P" for partial')  # as Inspect's prompts do; half credit fails, as in its logs
HALF_CREDIT = re.compile(r"(?<=GRADE)[\s*]*:[\s*]*P\b")
ASK_FOR_DIFFICULTY = 'Then rate how hard this was to judge, from 1 (very easy) to 5 (very hard), as "Difficulty: N".'

DOUBLE_BRACES = r"\{\{(?P<literal>[^{}]*)\}\}"
PLACEHOLDER = r"\{\s*(?P<name>(?!\d)\w[^{}\"':,|\n]*)\}"  # neither JSON, nor a set of choices
BRACES = re.compile(f"{DOUBLE_BRACES}|{PLACEHOLDER}")


@dataclass(frozen=True)
class Item:
    """One thing to judge."""

    name: str
    columns: dict[str, str]  # as typed; an empty cell is left out
    id: str | None = None  # in the log that it was taken from, where systems or criteria may share it
    requests: dict[str, list[Request]] = field(default_factory=dict)  # by prompt; a pair has one for each order

    @classmethod
    def from_record(cls, record: Record) -> "Item":
        return cls(record["item"], record["columns"], record.get("id"), record.get("requests") or {})

    def record(self) -> Record:
        record: Record = {"kind": "item", "item": self.name, "columns": self.columns}
        if self.id is not None:
            record |= {"id": self.id, "requests": self.requests}
        return record

    def fields(self, placeholders: Sequence[str]) -> dict[str, str]:
        """The text for each placeholder, which is empty where the item has none."""
        texts = {header_key(column): text for column, text in self.columns.items()}
        texts["item"] = self.id or self.name
        return {name: texts.get(name, "") for name in placeholders}

    def request(self, prompt: str, repeat: int) -> Request:
        by_order = self.requests.get(prompt) or [{}]
        return by_order[repeat % len(by_order)]


@dataclass(frozen=True, eq=False)
class Judge:
    """A model, a prompt and call parameters."""

    name: str
    model: str
    prompt: str  # its name
    template: str
    parameters: dict[str, Any]
    system: str | None = None
    classes: tuple[str, ...] = YES_OR_NO
    scale: str = YesNo.scale
    difficulty: bool = False
    structured: bool | None = None  # None: where the model supports it
    pair: tuple[str, ...] = ()  # two placeholders, whose texts change places in every other repeat
    connection: dict[str, Any] = field(default_factory=dict, repr=False)  # may hold keys, and is never logged
    called: str | None = None  # its model's name in the log that it follows up
    verbatim: bool = False  # each item has its whole request, under the prompt's name
    items: frozenset[str] | None = field(default=None, repr=False)  # None: all
    reply_tokens: float | None = None  # the mean length of its earlier replies
    tuned_on: Sequence[str] = ()  # marks of the items that its prompt was written from
    part_of: Record | None = None  # a judge file's composition, and its "stage" there

    @classmethod
    def from_record(cls, record: Record) -> "Judge":
        """The judge that a log's record describes. A log keeps no server or key."""
        settings: dict[str, Any] = {"model": "", "prompt": "", "template": ""}
        settings |= {name: record[name] for name in (*LOGGED, *LOGGED_IF_SET) if record.get(name) is not None}
        settings |= {name: tuple(settings[name]) for name in ("classes", "pair") if name in settings}
        return cls(record["judge"], **settings)

    def record(self) -> Record:
        """All that decides its verdicts, as the log keeps it."""
        names = [*LOGGED, *(name for name in LOGGED_IF_SET if getattr(self, name))]
        return json.loads(json.dumps({name: getattr(self, name) for name in names}))

    @property
    def kind(self) -> AnswerKind:
        return kind_of(self.classes, self.scale)

    @property
    def placeholders(self) -> list[str]:
        if self.verbatim:
            return []
        return list(dict.fromkeys(_placeholders_in(self.template) + _placeholders_in(self.system or "")))

    @property
    def exposure(self) -> Exposure:
        text = f"{self.system or ''} {self.template}".strip()
        return Exposure([[text]] if text else [], self.tuned_on)

    def is_for(self, item: Item) -> bool:
        return self.items is None or item.name in self.items

    def order(self, repeat: int) -> str | None:
        return BOTH_ORDERS[repeat % 2] if self.pair else None

    def messages(self, item: Item, repeat: int = 0) -> Messages:
        if self.verbatim:
            return [dict(message) for message in item.request(self.prompt, repeat)["messages"]]
        fields = item.fields(self.placeholders)
        if self.order(repeat) == "ba":
            fields |= {side: fields[other] for side, other in zip(self.pair, reversed(self.pair), strict=True)}
        question = _fill(self.template, fields)
        if self.difficulty:
            question += f"\n\n{ASK_FOR_DIFFICULTY}"
        messages = [{"role": "user", "content": question}]
        if self.system:
            messages.insert(0, {"role": "system", "content": _fill(self.system, fields)})
        return messages

    def parameters_for(self, item: str, repeat: int) -> dict[str, Any]:
        """Each call gets a seed derived from the judge's: one seed for all would give one verdict many times."""
        if "seed" not in self.parameters:
            return self.parameters
        seed_of_the_item = int(digest(f"{self.parameters['seed']} {item}", 7), 16)
        return self.parameters | {"seed": seed_of_the_item + repeat}

    def response_format(self) -> dict[str, Any]:
        properties: dict[str, Any] = {}
        if ASKS_FOR_REASONS.search(f"{self.system} {self.template}"):
            properties["reason"] = {"type": "string"}
        properties["verdict"] = {"type": "string", "enum": list(self.classes)}
        if self.difficulty:
            properties["difficulty"] = {"type": "integer", "enum": [1, 2, 3, 4, 5]}
        schema = {"type": "object", "properties": properties, "required": [*properties], "additionalProperties": False}
        return {"type": "json_schema", "json_schema": {"name": "verdict", "strict": True, "schema": schema}}

    def verdict_in(self, reply: str, cut_short: bool, item: Item, repeat: int) -> str | None:
        request = item.request(self.prompt, repeat) if self.verbatim else {}
        if OFFERS_HALF_CREDIT.search(self.template):
            reply = HALF_CREDIT.sub(": I", reply)
        return mirrored_if_swapped(read_reply(reply, self.classes, cut_short, request), self.order(repeat))


def read_reply(reply: str, classes: Sequence[str], cut_short: bool, request: Request) -> str | None:
    """The verdict, by the pattern and the meanings of the harness that made the request, where it has them."""
    if pattern := request.get("pattern"):
        match = re.search(pattern, reply)
        answer = spelling(match[min(1, match.re.groups)]) if match else None
    else:
        answer = parse_reply(reply, classes, cut_short)
    meanings = request.get("meanings") or {}
    verdict = meanings.get(answer, answer)
    return verdict if verdict in classes else None


def mirrored_if_swapped(verdict: str | None, order: str | None) -> str | None:
    """A reply names the place in which an output was shown, and a verdict its system. This turns one into the other."""
    if verdict and order == "ba":
        return MIRRORED.get(verdict, verdict)
    return verdict


def rename_placeholders(template: str, column_for: Callable[[str], str | None]) -> str:
    """Whatever stands in single or double braces, and has a column, becomes the placeholder of that column."""

    def renamed(braces: re.Match[str]) -> str:
        column = column_for(header_key(braces["name"] or braces["literal"]))
        return f"{{{column}}}" if column else braces[0]

    return BRACES.sub(renamed, template)


def texts_for(placeholders: Sequence[str], names: Iterable[str]) -> dict[str, str]:
    """The text for each placeholder: that of its name, or else of its role, as "input" for {question}."""
    given = {header_key(name): name for name in names}
    found = {placeholder: given[placeholder] for placeholder in placeholders if placeholder in given}
    outputs = [placeholder for placeholder in placeholders if Heading(placeholder).names("output")]
    if len(outputs) == 1 and "output" in given:  # beside it, an "answer" is the expected one
        found[outputs[0]] = given["output"]
    for placeholder in placeholders:
        roles = [role for role in TEXTS if Heading(placeholder).names(role)]
        alike = [*roles, *(name for name in given if roles and Heading(name).names(*roles))]
        if free := [given[name] for name in alike if name in given and given[name] not in found.values()]:
            found.setdefault(placeholder, free[0])
    return found


def _placeholders_in(template: str) -> list[str]:
    return [header_key(braces["name"]) for braces in BRACES.finditer(template) if braces["name"]]


def _fill(template: str, fields: Mapping[str, str]) -> str:
    """The template with its placeholders filled in. Braces in an item's own text stay text."""

    def text_for(braces: re.Match[str]) -> str:
        return fields[header_key(braces["name"])] if braces["name"] else braces[0][1:-1]

    return BRACES.sub(text_for, template)
