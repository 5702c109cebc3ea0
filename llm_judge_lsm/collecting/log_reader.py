"""A log as a table of verdicts."""

import io
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import pandas as pd

from llm_judge_lsm.answers import kind_of
from llm_judge_lsm.core.cells import as_number, digest, header_key
from llm_judge_lsm.core.hooks import hookimpl
from llm_judge_lsm.core.schema import CALL, COSTS, SETTINGS, STANDARD, SYSTEMS, TEXTS
from llm_judge_lsm.core.words import count, printable, quote
from llm_judge_lsm.reading.files.source import Source
from llm_judge_lsm.reading.interpret import LOWER

from . import log
from .questions.items import Item
from .questions.judge import Judge, by_system
from .replies import GENERATION, parse_reply

OF_THE_ITEM = {"gold", "gold_source", "rater", "case", "difficulty", *SYSTEMS, *TEXTS}


@dataclass
class _Contents:
    """Of two records for one thing, the later."""

    judges: dict[str, log.Record] = field(default_factory=dict)
    items: dict[str, Item] = field(default_factory=dict)
    verdicts: dict[Any, log.Record] = field(default_factory=dict)
    parsed_long_ago: set[Any] = field(default_factory=set)

    def add(self, number: int, record: log.Record) -> None:
        if record["kind"] == "judge":
            if log.asks_otherwise(self.judges.get(name := record["judge"]), record):
                self.verdicts = {
                    k: own for k, own in self.verdicts.items() if own["judge"] != name or own["verdict"] is not None
                }
            self.judges[name] = record
        elif record["kind"] == "item":
            self.items[record["item"]] = Item.of(record)
        else:
            slot = (record["item"], record["judge"], record["repeat"]) if "repeat" in record else number
            self.verdicts[slot] = record
            if record["verdict"] is not None and self.judges.get(record["judge"], {}).get("parser", 1) < GENERATION:
                self.parsed_long_ago.add(slot)


@hookimpl(tryfirst=True)
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if not log.is_log(source.content[:200].replace(b"\0", b"")):
        return None
    source.require_short_lines()
    held = _Contents()
    for number, record in enumerate(log.records(io.BytesIO(source.utf8), source.path)):
        held.add(number, record)
    if not held.verdicts:
        raise source.error("the log holds no verdicts yet. Run the command that writes it again.")
    if not source.utf8.endswith((b"\n", b"}")):
        source.notes.append(f"The last line of {printable(source.path)} is cut short, and was passed over.")
    judges = {name: Judge.of(record) for name, record in held.judges.items()}
    source.notes += _parsed_again(held, judges)
    source.warnings += _mended(held, judges)
    settings = {name: _settings(judge) for name, judge in held.judges.items()}
    items = {name: _columns(item) for name, item in held.items.items()}
    rows = [_row(own, items.get(own["item"], {}), settings.get(own["judge"], {})) for own in held.verdicts.values()]
    for row, own in zip(rows, held.verdicts.values(), strict=True) if source.with_calls else ():
        if own["judge"] in judges and own["item"] in held.items:
            row[CALL] = _call(judges[own["judge"]], held.items[own["item"]], own)
    table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    table.attrs["follows"] = follows = any(item.id is not None for item in held.items.values())
    table.attrs["prompts"] = {name: digest(f"{judge.system} {judge.template}") for name, judge in judges.items()}
    scaled = next((judge for judge in judges.values() if judge.scale != "binary"), None)
    if scaled and not (follows and as_number(scaled.classes[0]) is not None):  # such ratings are read as the old ones
        table.attrs["coding"] = kind_of(scaled.classes, scaled.scale).as_stored()
    return table


def _parsed_again(held: _Contents, judges: dict[str, Judge]) -> Iterator[str]:
    unread = [own for own in held.verdicts.values() if own["verdict"] is None and own.get("reply")]
    for record in (own for own in unread if own["judge"] in judges):
        item, cut_short = held.items.get(record["item"]) or Item("", {}), record.get("cut_short", False)
        record["verdict"] = judges[record["judge"]].verdict_in(record["reply"], cut_short, item, _repeat(record))
    if found := sum(record["verdict"] is not None for record in unread):
        yield f"Parsing the kept replies again found {count(found, 'more verdict')}."
    if unread and all(record["verdict"] is None for record in held.verdicts.values()):
        yield 'No reply held a verdict. If they are ratings, add "classes" to the judges and collect again, for free.'


def _mended(held: _Contents, judges: dict[str, Judge]) -> Iterator[str]:
    """The parser of 0.1.0 took "Correct: No" for yes."""
    parse, wrong = lru_cache(4096)(parse_reply), []
    for record in (own for slot, own in held.verdicts.items() if slot in held.parsed_long_ago):
        if record.get("reply") and (judge := judges.get(record["judge"])):
            said = by_system(parse(record["reply"], judge.classes, record.get("cut_short", False)), record.get("order"))
            if said not in (None, record["verdict"]):
                wrong.append(f"{quote(record['reply'])} is {quote(said)}, not {quote(record['verdict'])}")
                record["verdict"] = said
    if wrong:
        yield f"Corrected {count(len(wrong), 'verdict')} that an earlier release misread. For one, {wrong[0]}."


def _repeat(record: log.Record) -> int:
    return repeat if isinstance(repeat := record.get("repeat"), int) else 0


def _columns(item: Item) -> dict[str, Any]:
    """An item's own "model" or "prompt" is not the judge's. One that came from a log has the standard names."""
    if item.id is not None:
        return item.columns | {"item": item.id} | ({LOWER: True} if LOWER in item.columns else {})
    clashing = {name: key for name in item.columns if (key := header_key(name)) in STANDARD and key not in OF_THE_ITEM}
    return {f"item_{clashing[name]}" if name in clashing else name: text for name, text in item.columns.items()}


def _settings(judge: log.Record) -> dict[str, Any]:
    known = judge | judge["parameters"] | {"model": judge.get("called") or judge.get("model")}
    return {name: known[name] for name in (*SETTINGS, "stop_after") if known.get(name) is not None}


def _row(record: log.Record, item: dict[str, Any], settings: dict[str, Any]) -> dict[str, Any]:
    own = {name: record[name] for name in ("repeat", "order", "score", "difficulty", *COSTS) if name in record}
    own |= {"reason": record["reply"]} if "reply" in record else {}
    named = {"item": item.get("item", record["item"]), "judge": record["judge"], "verdict": record["verdict"]}
    return item | settings | record.get("columns", {}) | own | named


def _call(judge: Judge, item: Item, record: log.Record) -> dict[str, Any]:
    request = item.request(judge.prompt, _repeat(record)) if judge.verbatim else {}
    options = {"template": judge.template, "system": judge.system, "difficulty": judge.difficulty}
    return (
        {"model": judge.model, "parameters": judge.parameters, "meanings": {}}
        | request
        | {"messages": judge.messages(item, _repeat(record))}
        | {"options": options | {"structured": False if judge.called else None}}
    )
