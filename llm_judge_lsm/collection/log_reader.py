"""A log as a table of verdicts."""

import io
from dataclasses import asdict
from typing import Any

import pandas as pd

from llm_judge_lsm.basics.cells import header_key
from llm_judge_lsm.basics.words import count, printable
from llm_judge_lsm.core.coding import Coding
from llm_judge_lsm.core.hooks import hookimpl
from llm_judge_lsm.core.schema import COSTS, SETTINGS, STANDARD, SYSTEMS, TEXTS
from llm_judge_lsm.sources.files.source import Source

from . import log
from .questions.judge import by_system
from .replies import parse_reply

OF_THE_ITEM = {"gold", "gold_source", "rater", "case", "difficulty", *SYSTEMS, *TEXTS}


@hookimpl(tryfirst=True)
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if not log.is_log(source.content[:200].replace(b"\0", b"")):
        return None
    source.require_short_lines()
    judges: dict[str, log.Record] = {}
    items: dict[str, dict[str, Any]] = {}
    verdicts: dict[Any, log.Record] = {}
    for number, record in enumerate(log.records(io.BytesIO(source.utf8), source.path)):
        if record["kind"] == "judge":
            judges[record["judge"]] = record
        elif record["kind"] == "item":
            items[record["item"]] = {_column(name): text for name, text in record["columns"].items()}
        elif record["kind"] == "verdict":
            slot = (record["item"], record["judge"], record["repeat"]) if "repeat" in record else number
            verdicts[slot] = record
    if not verdicts:
        raise source.error("the log holds no verdicts yet. Run the command that writes it again.")
    if not source.utf8.endswith((b"\n", b"}")):
        source.notes.append(f"The last line of {printable(source.path)} is cut short, and was passed over.")
    unread = [record for record in verdicts.values() if record["verdict"] is None and record.get("reply")]
    for record in unread:
        if judge := judges.get(record["judge"]):
            said = parse_reply(record["reply"], judge["classes"], record.get("cut_short", False))
            record["verdict"] = by_system(said, record.get("order"))
    if mended := sum(record["verdict"] is not None for record in unread):
        source.notes.append(f"Parsing the kept replies again found {count(mended, 'more verdict')}.")
    if unread and all(record["verdict"] is None for record in verdicts.values()):
        source.notes.append(
            'No reply held a verdict. If they are ratings, add "classes" to the judges and collect again, for free.'
        )
    settings = {name: _settings(judge) for name, judge in judges.items()}
    rows = [items.get(own["item"], {}) | settings.get(own["judge"], {}) | _row(own) for own in verdicts.values()]
    table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    if scaled := next((judge for judge in judges.values() if judge["scale"] != "binary"), None):
        table.attrs["coding"] = asdict(Coding(tuple(scaled["classes"]), scale=scaled["scale"]))
    return table


def _column(name: str) -> str:
    """An item's own "model" or "prompt" is not the judge's."""
    key = header_key(name)
    return f"item_{key}" if key in STANDARD and key not in OF_THE_ITEM else name


def _settings(judge: log.Record) -> dict[str, Any]:
    known = judge | judge["parameters"]
    return {name: known[name] for name in (*SETTINGS, "stop_after") if known.get(name) is not None}


def _row(record: log.Record) -> dict[str, Any]:
    own = {name: record[name] for name in ("repeat", "order", "score", "difficulty", *COSTS) if name in record}
    own |= {"reason": record["reply"]} if "reply" in record else {}
    return record.get("columns", {}) | own | {name: record[name] for name in ("item", "judge", "verdict")}
