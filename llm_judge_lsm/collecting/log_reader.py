"""A log as a table of verdicts."""

import io
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import Any

import pandas as pd

from llm_judge_lsm.answers import YesNo
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_number, digest, header_key, spelling
from llm_judge_lsm.core.hooks import hookimpl
from llm_judge_lsm.core.quotes import Exposure
from llm_judge_lsm.core.schema import CALL, COSTS, SETTINGS, STANDARD, SYSTEMS, TEXTS
from llm_judge_lsm.core.words import count, printable, quote
from llm_judge_lsm.reading.files.source import Source
from llm_judge_lsm.reading.interpret import LOWER

from . import log
from .judge import Item, Judge, mirrored_if_swapped
from .judge_file import WAYS, Composition
from .log import Record
from .logged_run import CODED, NEED_NO_CODING
from .replies import GENERATION, parse_reply

ITEM_COLUMNS = {"gold", "gold_source", "rater", "case", "difficulty", *SYSTEMS, *TEXTS}
VERDICT_COLUMNS = ("repeat", "order", "score", "difficulty", *COSTS)


@hookimpl(tryfirst=True)
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    if not log.is_log(source.content[:200].replace(b"\0", b"")):
        return None
    source.require_short_lines()
    contents = _Contents(log.records(io.BytesIO(source.utf8), source.path))
    if not contents.verdicts:
        raise source.error("the log holds no verdicts yet. Run the command that writes it again.")
    if not source.utf8.endswith((b"\n", b"}")):
        source.notes.append(f"The last line of {printable(source.path)} is cut short, and was passed over.")
    source.notes += _parse_unreadable_again(contents)
    source.warnings += _mend_misread(contents)
    if not all(composition.way in WAYS for composition in contents.compositions.values()):
        raise source.error("it has a way of asking that this release does not know. Upgrade llm-judge-lsm.")
    rows = _rows(contents, source.with_calls) + list(_composed_rows(contents, source.with_calls))
    table = pd.DataFrame(rows, index=pd.RangeIndex(1, len(rows) + 1), dtype=object)
    follows_another_log = any(item.id is not None for item in contents.items.values())
    table.attrs["follows"] = follows_another_log
    table.attrs["prompts"] = {
        name: digest(f"{judge.system} {judge.template}") for name, judge in contents.judges.items()
    }
    table.attrs["exposures"] = {
        name: sum((contents.judges[part].exposure for part in parts), Exposure()).cell
        for name, parts in ({name: [name] for name in contents.judges} | dict(contents.parts)).items()
    }
    for name, composition in contents.compositions.items():
        first, *others = [table.attrs["prompts"].pop(judge) for judge in contents.parts[name]]
        table.attrs["prompts"][name] = composition.columns.get("prompt") if others or composition.passes else first
    if classes := _classes_to_code(contents, follows_another_log):
        return _coded(table, classes)
    is_cut_in_two = any(composition.passes for composition in contents.compositions.values())
    if not is_cut_in_two and (kind := _declared_scale(contents.judges.values(), follows_another_log)):
        table.attrs["coding"] = kind.as_stored()
    return table


class _Contents:
    """The judges, items and verdicts of a log. Of two records for one thing, the later counts."""

    def __init__(self, records: Iterable[Record]) -> None:
        self.judge_records: dict[str, Record] = {}
        self.items: dict[str, Item] = {}
        self.verdicts: dict[Any, Record] = {}  # by item, judge and repeat; a recorder's by their number
        self.read_by_an_old_parser: set[Any] = set()  # keys of `verdicts`
        for number, record in enumerate(records):
            if record["kind"] == "judge":
                self._add_judge(record)
            elif record["kind"] == "item":
                self.items[record["item"]] = Item.from_record(record)
            else:
                self._add_verdict(record, number)
        self.judges = {name: Judge.from_record(record) for name, record in self.judge_records.items()}
        self.compositions: dict[str, Composition] = {}  # by the name of a judge file, as are its judges' names in turn
        self.parts = defaultdict[str, list[str]](list)
        parts = [(record["part_of"], name) for name, record in self.judge_records.items() if "part_of" in record]
        for part_of, name in sorted(parts, key=lambda part: part[0]["stage"]):
            self.compositions.setdefault(part_of["name"], Composition.of(part_of))
            self.parts[part_of["name"]].append(name)

    def _add_judge(self, record: Record) -> None:
        """A judge that was mended loses the replies in which it gave no verdict."""
        judge = record["judge"]
        if log.changes_the_request(self.judge_records.get(judge), record):
            self.verdicts = {
                slot: earlier
                for slot, earlier in self.verdicts.items()
                if earlier["judge"] != judge or earlier["verdict"] is not None
            }
        self.judge_records[judge] = record

    def _add_verdict(self, record: Record, number: int) -> None:
        slot = (record["item"], record["judge"], record["repeat"]) if "repeat" in record else number
        self.verdicts[slot] = record
        parser = self.judge_records.get(record["judge"], {}).get("parser", 1)
        if record["verdict"] is not None and parser < GENERATION:
            self.read_by_an_old_parser.add(slot)


def _parse_unreadable_again(contents: _Contents) -> Iterator[str]:
    """Fills in the verdicts that today's parser, plugins and classes find, and yields notes on that."""
    records = contents.verdicts.values()
    unreadable = [record for record in records if record["verdict"] is None and record.get("reply")]
    for record in unreadable:
        if judge := contents.judges.get(record["judge"]):
            item = contents.items.get(record["item"]) or Item("", {})
            record["verdict"] = judge.verdict_in(record["reply"], record.get("cut_short", False), item, _repeat(record))
    if recovered := sum(record["verdict"] is not None for record in unreadable):
        yield f"Parsing the kept replies again found {count(recovered, 'more verdict')}."
    if unreadable and all(record["verdict"] is None for record in records):
        yield 'No reply held a verdict. If they are ratings, add "classes" to the judges and collect again, for free.'


def _mend_misread(contents: _Contents) -> Iterator[str]:
    """Corrects what an earlier parser misread, and yields a warning. That of 0.1.0 took "Correct: No" for yes."""
    parse = lru_cache(4096)(parse_reply)
    corrections = []
    for slot, record in contents.verdicts.items():
        judge = contents.judges.get(record["judge"])
        if judge is None or slot not in contents.read_by_an_old_parser or not record.get("reply"):
            continue
        answer = parse(record["reply"], judge.classes, record.get("cut_short", False))
        verdict = mirrored_if_swapped(answer, record.get("order"))
        if verdict not in (None, record["verdict"]):
            corrections.append(f"{quote(record['reply'])} is {quote(verdict)}, not {quote(record['verdict'])}")
            record["verdict"] = verdict
    if corrections:
        corrected = count(len(corrections), "verdict")
        yield f"Corrected {corrected} that an earlier release misread. For one, {corrections[0]}."


def _declared_scale(judges: Iterable[Judge], follows_another_log: bool) -> AnswerKind | None:
    """The judges' scale. None for yes or no, and for numbers that follow up another log, which sets theirs."""
    kind = next((judge.kind for judge in judges if not judge.kind.binary), None)
    if kind is None or (follows_another_log and as_number(kind.classes[0]) is not None):
        return None
    return kind


def _classes_to_code(contents: _Contents, follows_another_log: bool) -> list[str] | None:
    """Two classes whose words do not say which is positive. A follow-up is coded just where its source was."""
    if follows_another_log:
        coded = next((item.columns[CODED] for item in contents.items.values() if CODED in item.columns), None)
        classes = json.loads(coded) if coded else []
    else:
        classes = next((list(composition.classes) for composition in contents.compositions.values()), [])
    return classes if len(classes) == 2 and tuple(classes) not in NEED_NO_CODING else None


def _coded(table: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
    """Verdicts and gold as 0 and 1, since only those can be declared to have two classes."""
    kind = YesNo(tuple(classes))

    def code(cell: Any) -> Any:
        number = kind.code(spelling(cell)) if isinstance(cell, str) else None
        return cell if number is None else int(number)

    for name in [name for name in table if header_key(name) in ("verdict", "gold")]:
        table[name] = pd.Series(list(map(code, table[name])), table.index, object)
    table.attrs["coding"] = kind.as_stored()
    return table


def _composed_rows(contents: _Contents, with_calls: bool) -> Iterator[dict[str, Any]]:
    """A judge file's one verdict on each item, which has none while the next of its judges is still to be asked."""
    for name, composition in contents.compositions.items():
        parts = contents.parts[name]
        for first in [record for record in contents.verdicts.values() if record["judge"] == parts[0]]:
            calls = [contents.verdicts.get((first["item"], part, first.get("repeat"))) for part in parts]
            records, is_whole = _in_turn(composition, calls)
            verdict, deciding = composition.deciding(records or [first])
            item = contents.items.get(first["item"])
            row = {"item": first["item"], **composition.columns}
            if item and item.id is not None:  # its criterion stays that of the log it came from
                row.pop("criterion", None)
            row |= (_item_columns(item) if item else {}) | {
                key: first[key] for key in ("repeat", "order") if key in first
            }
            answered = [record for record in records if "latency" in record]
            for key in COSTS:
                if answered and all(key in record for record in answered):
                    row[key] = sum(record[key] for record in answered)
            row |= {"judge": name, "verdict": verdict if is_whole else None}
            row["reason"] = deciding.get("reply") if is_whole else None
            if with_calls and item and len(parts) == 1 and not composition.passes:
                row[CALL] = _call(contents.judges[parts[0]], item, _repeat(first))
            yield row


def _in_turn(composition: Composition, calls: list[Record | None]) -> tuple[list[Record], bool]:
    """The calls that the way asks for, and whether they are all there. One that is to be tried again is not."""
    records: list[Record] = []
    while composition.asking.asks_on([composition.code(record["verdict"]) for record in records]):
        call = calls[len(records)] if len(records) < len(calls) else None
        if call is None or call.get("refused") is False:
            return records, False
        records.append(call)
    return records, True


def _rows(contents: _Contents, with_calls: bool) -> list[dict[str, Any]]:
    by_judge = {name: _judge_columns(record) for name, record in contents.judge_records.items()}
    by_item = {name: _item_columns(item) for name, item in contents.items.items()}
    rows = []
    for record in contents.verdicts.values():
        if "part_of" in contents.judge_records.get(record["judge"], ()):
            continue
        item_columns = by_item.get(record["item"], {})
        row = item_columns | by_judge.get(record["judge"], {}) | record.get("columns", {})
        row |= {name: record[name] for name in VERDICT_COLUMNS if name in record}
        if "reply" in record:
            row["reason"] = record["reply"]
        row["item"] = item_columns.get("item", record["item"])
        row["judge"] = record["judge"]
        row["verdict"] = record["verdict"]
        if with_calls and record["judge"] in contents.judges and record["item"] in contents.items:
            row[CALL] = _call(contents.judges[record["judge"]], contents.items[record["item"]], _repeat(record))
        rows.append(row)
    return rows


def _item_columns(item: Item) -> dict[str, Any]:
    """An item's own "model" or "prompt" is not the judge's. One that came from a log has the standard names."""
    columns: dict[str, Any] = {}
    if item.id is not None:
        columns |= item.columns
        columns["item"] = item.id
        columns.pop(CODED, None)
        if LOWER in columns:
            columns[LOWER] = True
        return columns
    for name, text in item.columns.items():
        key = header_key(name)
        clashes = key in STANDARD and key not in ITEM_COLUMNS
        columns[f"item_{key}" if clashes else name] = text
    return columns


def _judge_columns(record: Record) -> dict[str, Any]:
    settings = record | record["parameters"] | {"model": record.get("called") or record.get("model")}
    return {name: settings[name] for name in (*SETTINGS, "stop_after") if settings.get(name) is not None}


def _call(judge: Judge, item: Item, repeat: int) -> dict[str, Any]:
    """What the judge was sent, so that it can be asked again."""
    call = {"model": judge.model, "parameters": judge.parameters, "meanings": {}}
    if judge.verbatim:
        call |= item.request(judge.prompt, repeat)
    options = {
        "template": judge.template,
        "system": judge.system,
        "difficulty": judge.difficulty,
        "structured": False if judge.called else None,
    }
    return call | {"messages": judge.messages(item, repeat), "options": options}


def _repeat(record: Record) -> int:
    """A recorder's repeats need not be numbers."""
    repeat = record.get("repeat")
    return repeat if isinstance(repeat, int) else 0
