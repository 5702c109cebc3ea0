"""One judge: a model, a prompt and call parameters, and the request that they make for an item."""

import json
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from llm_judge_lsm.basics.cells import digest
from llm_judge_lsm.core.coding import MIRRORED

from .template import filled, placeholders

YES_OR_NO = ("no", "yes")
ASKS_FOR_REASONS = re.compile(r"reason|explain|explanation|think|step|justif|analy[sz]|why", re.IGNORECASE)
DIFFICULTY = 'Then rate how hard this was to judge, from 1 (very easy) to 5 (very hard), as "Difficulty: N".'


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

    @property
    def placeholders(self) -> list[str]:
        return list(dict.fromkeys(placeholders(self.template) + placeholders(self.system or "")))

    def record(self) -> dict[str, Any]:
        """All that decides its verdicts, as the log keeps it."""
        kept: tuple[str, ...] = (
            "model",
            "prompt",
            "template",
            "system",
            "parameters",
            "classes",
            "scale",
            "difficulty",
        )
        kept += ("pair",) * bool(self.pair)
        return json.loads(json.dumps({name: getattr(self, name) for name in kept}))

    def order(self, repeat: int) -> str | None:
        return ("ab", "ba")[repeat % 2] if self.pair else None

    def messages(self, fields: Mapping[str, str], repeat: int = 0) -> list[dict[str, str]]:
        if self.order(repeat) == "ba":
            fields = {**fields, **{name: fields[other] for name, other in zip(self.pair, self.pair[::-1], strict=True)}}
        question = filled(self.template, fields) + f"\n\n{DIFFICULTY}" * self.difficulty
        system = [{"role": "system", "content": filled(self.system, fields)}] if self.system else []
        return [*system, {"role": "user", "content": question}]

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
