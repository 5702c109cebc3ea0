"""One judge: a model, a prompt and call parameters, and the request that they make for an item."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from llm_judge_lsm.answers.pair import MIRRORED
from llm_judge_lsm.collecting.replies import parse_reply
from llm_judge_lsm.core.cells import digest, spelling

from .items import Item, Messages, Request
from .template import filled, placeholders

YES_OR_NO = ("no", "yes")
ASKS_FOR_REASONS = re.compile(r"reason|explain|explanation|think|step|justif|analy[sz]|why", re.IGNORECASE)
DIFFICULTY = 'Then rate how hard this was to judge, from 1 (very easy) to 5 (very hard), as "Difficulty: N".'
LIMITS = ("max_tokens", "max_completion_tokens", "num_predict", "max_output_tokens")  # of a reply
KEPT = ("model", "prompt", "template", "system", "parameters", "classes", "scale", "difficulty")
KEPT_IF_SET = ("pair", "called", "verbatim")


@dataclass(frozen=True, eq=False)
class Judge:
    name: str
    model: str
    prompt: str  # its name
    template: str
    parameters: dict[str, Any]
    system: str | None = None
    classes: tuple[str, ...] = YES_OR_NO
    scale: str = "binary"
    difficulty: bool = False
    structured: bool | None = None  # None: where the model supports it
    pair: tuple[str, ...] = ()  # two placeholders, whose texts change places in every other repeat
    connection: dict[str, Any] = field(default_factory=dict, repr=False)  # may hold keys, and is never logged
    called: str | None = None  # its model's name in the log that it follows up
    verbatim: bool = False  # each item has its whole request, under the prompt's name
    items: frozenset[str] | None = field(default=None, repr=False)  # None: all
    reply_tokens: float | None = None  # of its earlier replies

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Judge":
        """As a log keeps it, without its connection."""
        own: dict[str, Any] = {"model": "", "prompt": "", "template": ""}
        own |= {name: record[name] for name in (*KEPT, *KEPT_IF_SET) if record.get(name) is not None}
        own |= {name: tuple(own[name]) for name in ("classes", "pair") if name in own}
        return cls(record["judge"], **own)

    @property
    def placeholders(self) -> list[str]:
        both = placeholders(self.template) + placeholders(self.system or "")
        return [] if self.verbatim else list(dict.fromkeys(both))

    def record(self) -> dict[str, Any]:
        """All that decides its verdicts, as the log keeps it."""
        kept = [*KEPT, *(name for name in KEPT_IF_SET if getattr(self, name))]
        return json.loads(json.dumps({name: getattr(self, name) for name in kept}))

    def is_for(self, item: Item) -> bool:
        return self.items is None or item.name in self.items

    def order(self, repeat: int) -> str | None:
        return ("ab", "ba")[repeat % 2] if self.pair else None

    def messages(self, item: Item, repeat: int = 0) -> Messages:
        if self.verbatim:
            return [dict(message) for message in item.request(self.prompt, repeat)["messages"]]
        fields = item.fields(self.placeholders)
        if self.order(repeat) == "ba":
            fields = {**fields, **{name: fields[other] for name, other in zip(self.pair, self.pair[::-1], strict=True)}}
        question = filled(self.template, fields) + f"\n\n{DIFFICULTY}" * self.difficulty
        system = [{"role": "system", "content": filled(self.system, fields)}] if self.system else []
        return [*system, {"role": "user", "content": question}]

    def verdict_in(self, reply: str, cut_short: bool, item: Item, repeat: int) -> str | None:
        request = item.request(self.prompt, repeat) if self.verbatim else {}
        return by_system(read_reply(reply, self.classes, cut_short, request), self.order(repeat))

    def parameters_for(self, item: str, repeat: int) -> dict[str, Any]:
        """A seed is only where each call's own starts: one seed for all would give one verdict many times."""
        if "seed" not in self.parameters:
            return self.parameters
        return self.parameters | {"seed": (int(digest(f"{self.parameters['seed']} {item}", 7), 16) + repeat)}

    def response_format(self) -> dict[str, Any]:
        properties: dict[str, Any] = {}
        if ASKS_FOR_REASONS.search(f"{self.system} {self.template}"):
            properties["reason"] = {"type": "string"}
        properties["verdict"] = {"type": "string", "enum": list(self.classes)}
        if self.difficulty:
            properties["difficulty"] = {"type": "integer", "enum": [1, 2, 3, 4, 5]}
        schema = {"type": "object", "properties": properties, "required": [*properties], "additionalProperties": False}
        return {"type": "json_schema", "json_schema": {"name": "verdict", "strict": True, "schema": schema}}


def by_system(verdict: str | None, order: str | None) -> str | None:
    """A reply names the place in which an output was shown."""
    return MIRRORED.get(verdict, verdict) if verdict and order == "ba" else verdict


def read_reply(reply: str, classes: Sequence[str], cut_short: bool, request: Request) -> str | None:
    """By the pattern and the meanings of the harness that made the request, where it has them."""
    if pattern := request.get("pattern"):
        found = re.search(pattern, reply)
        said = spelling(found[min(1, found.re.groups)]) if found else None
    else:
        said = parse_reply(reply, classes, cut_short)
    meant = (request.get("meanings") or {}).get(said, said)
    return meant if meant in classes else None
