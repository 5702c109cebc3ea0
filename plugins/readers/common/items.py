"""The columns that tell what was judged."""

from collections import defaultdict
from collections.abc import Mapping
from typing import Any

from .values import WORDS, Json, digest, passages, pick, short, text

REFERENCES = ("reference", "ground_truth", "ground_truths", "expected_output", "expected_answer", "expected", "targets")
CONTEXTS = ("retrieved_contexts", "retrieval_context", "contexts", "context", "source_documents")
IDENTITY = ("item", "input", "output", "system")
OVERALL = "overall"  # a label for the whole output, which names no criterion


def about(case: Any, given: Any, output: Any, metadata: Any = None, **more: Any) -> Json:
    """A pass or fail under "gold" in the metadata is a label. `more` may hold the system, reference and contexts."""
    name = short(given) if case is None else str(case)
    item = {"item": name, "case": name, "input": text(given), "output": text(output) or "(empty)"}
    if isinstance(metadata, Mapping):
        item |= evidence(metadata)
        if (gold := str(metadata.get("gold")).casefold()) in WORDS:
            item[OVERALL] = gold
    return item | {key: shown for key, value in more.items() if (shown := passages(value))}


def evidence(fields: Mapping[str, Any]) -> Json:
    """The reference and the contexts, where they go by a usual name."""
    return {"reference": passages(pick(fields, *REFERENCES)), "contexts": passages(pick(fields, *CONTEXTS))}


def identity(row: Json) -> tuple[str | None, ...]:
    return tuple(text(row.get(name)) for name in IDENTITY)


def told_apart(items: list[Json], shown: list[Any]) -> list[Json]:
    """One output under two contexts or references is two items. `shown` has those of each."""
    digests, versions = [digest(text(own) or "") for own in shown], defaultdict(set)
    for item, own in zip(items, digests, strict=True):
        versions[identity(item)].add(own)
    return [
        item | {"item": f"{item['item']} #{own}"} if len(versions[identity(item)]) > 1 else item
        for item, own in zip(items, digests, strict=True)
    ]
