"""One thing to judge."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from llm_judge_lsm.core.cells import header_key

Messages = list[dict[str, str]]
Request = dict[str, Any]  # "messages", and where a harness has its own way to read the reply, "pattern" and "meanings"


@dataclass(frozen=True)
class Item:
    name: str
    columns: dict[str, str]  # as typed; an empty cell is left out
    id: str | None = None  # in the log that it was taken from, where systems or criteria may share it
    requests: dict[str, list[Request]] = field(default_factory=dict)  # by prompt; a pair has one for each order

    @classmethod
    def of(cls, record: dict[str, Any]) -> "Item":
        return cls(record["item"], record["columns"], record.get("id"), record.get("requests") or {})

    def record(self) -> dict[str, Any]:
        taken = {} if self.id is None else {"id": self.id, "requests": self.requests}
        return {"kind": "item", "item": self.name, "columns": self.columns} | taken

    def fields(self, names: Sequence[str]) -> dict[str, str]:
        found = {header_key(name): text for name, text in self.columns.items()} | {"item": self.id or self.name}
        return {name: found.get(name, "") for name in names}

    def request(self, prompt: str, repeat: int) -> Request:
        own = self.requests.get(prompt) or [{}]
        return own[repeat % len(own)]
