"""What a log holds that can be asked again: its outputs, and how each of its judges was called."""

import json
from collections import defaultdict
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import pandas as pd

from llm_judge_lsm.collecting.questions.items import Item, Request
from llm_judge_lsm.collecting.questions.judge import by_system
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import as_text, header_key, spelling
from llm_judge_lsm.core.columns import ORIGIN
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.options import SCORE, ReadOptions
from llm_judge_lsm.core.schema import BY_RATER, CALL, COSTS, SETTINGS, TURNED
from llm_judge_lsm.core.words import option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gather import LOGGED_ID, gather
from llm_judge_lsm.reading.interpret import LOWER, interpret
from llm_judge_lsm.reading.shapes.sides import outputs_by_side

from .rebuilt import rebuilt
from .verdicts import kind_for, reading_of

ORIGINAL, REBUILT = "original", "rebuilt"  # as the names of prompts
UNNAMED = ("default grader", "default model", "judge")
OF_A_VERDICT = {"judge", "verdict", "repeat", "reason", "score", "order", "run", "stop_after", *SETTINGS, *COSTS}
NOT_CARRIED = {*OF_A_VERDICT, "item", "difficulty", BY_RATER, CALL, LOGGED_ID, ORIGIN, TURNED}
Row = dict[str, Any]


@dataclass
class LoggedJudge:
    name: str
    model: str | None
    settings: dict[str, Any]  # those that its name shows
    call: Request  # "parameters", "api_base" and "options", as far as the log has them
    items: dict[str | None, set[str]] = field(default_factory=lambda: defaultdict(set))  # by the prompt that they have
    own_parser: bool = False  # the prompt is there, but not how its replies became verdicts
    reply_tokens: float | None = None

    @property
    def prompt(self) -> str:
        return str(self.settings.get("prompt", ORIGINAL))


@dataclass
class Logged:
    items: list[Item]
    judges: list[LoggedJudge]
    kind: AnswerKind
    sides: tuple[str, ...]  # for pairs, the columns of the two outputs
    of_a_fault: bool  # the low verdicts were the good ones

    @cached_property
    def columns(self) -> list[str]:
        return list(dict.fromkeys(name for item in self.items for name in item.columns))

    @cached_property
    def criteria(self) -> list[str | None]:
        return list(dict.fromkeys(item.columns.get("criterion") for item in self.items))


def logged_in(source: Any, options: ReadOptions) -> Logged:
    """New verdicts are kept uncut, so that one threshold or positive class suits the old and the new."""
    scale = None if options.scale == SCORE else options.scale
    low_is_good = bool(options.lower_is_better)
    options = replace(options, threshold=None, positive=None, lower_is_better=None, scale=scale, with_calls=True)
    gathered = gather(source, options)
    table = interpret(gathered, options)
    sent = table.rows.reindex(columns=[CALL])[CALL]
    calls: list[Request] = [json.loads(cell) if isinstance(cell, str) else {} for cell in sent]
    kind, rows = kind_for(table.rows, table.kind, calls), table.rows
    if table.kind is not None and kind.binary:
        coded = rows.columns.intersection(["verdict", "gold"])
        rows = rows.assign(**{name: rows[name].map(dict(enumerate(kind.classes))) for name in coded})
    low = gathered.rows[gathered.rows[LOWER].eq(True)] if LOWER in gathered.rows else gathered.rows[:0]
    harms = set(low["criterion"]) if "criterion" in low else set()
    by_item, by_judge = defaultdict[str, list[Row]](list), defaultdict[str, list[Row]](list)
    for call, cells in zip(calls, rows.astype(object).itertuples(index=False, name=None), strict=True):
        row = {name: cell for name, cell in zip(rows.columns, cells, strict=True) if pd.isna(cell) is not True}
        row |= {CALL: call} | ({LOWER: True} if row.get("criterion") in harms else {})
        row["item"] = f"{row['item']} / {row.get('criterion')}" if len(table.criteria) > 1 else str(row["item"])
        by_item[row["item"]].append(row)
        by_judge[row["judge"]].append(row)
    items = {name: Item(name, _columns(own), str(own[0][LOGGED_ID])) for name, own in by_item.items()}
    sides = _sides(rows) if kind.paired else ()
    judges = [_judge(name, own, items, kind, sides) for name, own in by_judge.items()]
    return Logged(list(items.values()), judges, kind, sides, low_is_good or bool(harms))


def _sides(rows: pd.DataFrame) -> tuple[str, ...]:
    return tuple(map(header_key, next(iter(outputs_by_side(rows)), ("output_a", "output_b"))))


def _columns(rows: list[Row]) -> dict[str, str]:
    """Those that describe the item, with their text untouched: it is what tells two outputs apart."""
    values = defaultdict(set)
    for row in rows:
        for name in row.keys() - NOT_CARRIED:
            values[name].add(spelling(row[name]) if isinstance(row[name], float) else as_text(row[name]))
    return {name: own.pop() for name, own in sorted(values.items()) if len(own) == 1}


def _judge(name: str, rows: list[Row], items: dict[str, Item], kind: AnswerKind, sides: tuple[str, ...]) -> LoggedJudge:
    """It also gives the items their requests."""
    settings = {
        key: rows[0][key] for key in SETTINGS if len({row.get(key) for row in rows} | {None}) == 2 and key in rows[0]
    }
    calls = [row[CALL] for row in rows if row[CALL]]
    if len({json.dumps(call["parameters"], sort_keys=True) for call in calls if "parameters" in call}) > 1:
        first = (
            f" Ask about one at a time, as with {option('criterion', rows[0]['criterion'])}."
            if "criterion" in rows[0]
            else ""
        )
        raise InputError(f"{quote(name)} was not called with the same parameters throughout.{first}")
    call: Request = next((call for call in calls if "parameters" in call), {})
    model = call.get("model") or settings.get("model") or (name if Heading(name).model else None)
    judge = LoggedJudge(name, None if model in UNNAMED else model, settings, call)
    if lengths := [call["reply_tokens"] for call in calls if call.get("reply_tokens")]:
        judge.reply_tokens = sum(lengths) / len(lengths)
    found = _requests(judge, rows, kind)
    for item in (items[own] for own in dict.fromkeys(row["item"] for row in rows)):
        prompt, requests = found.get(item.name) or (REBUILT, rebuilt(item, kind.classes, sides))
        if requests:
            item.requests.setdefault(prompt, requests)
        judge.items[prompt if requests else None].add(item.name)
    return judge


def _requests(judge: LoggedJudge, rows: list[Row], kind: AnswerKind) -> dict[str, tuple[str, list[Request]]]:
    """By item: the prompt's name, and its request in each order."""
    by_criterion, orders = defaultdict(list), ("ab", "ba") if kind.paired else (None,)
    for row in rows:
        if row[CALL].get("messages"):
            by_criterion[row.get("criterion")].append(row)
    found = defaultdict[str, dict[str | None, Request]](dict)
    for own in by_criterion.values():
        said = [by_system(spelling(row["verdict"]), row.get("order")) if "verdict" in row else None for row in own]
        reading = reading_of(list(zip((row[CALL] for row in own), said, strict=True)), kind.classes)
        judge.own_parser |= reading is None
        for row in own if reading is not None else []:
            found[row["item"]].setdefault(row.get("order") if kind.paired else None, (reading or {}) | row[CALL])
    return {
        item: (
            REBUILT if any(call.get("rebuilt") for call in calls.values()) else judge.prompt,
            [
                {key: calls[order][key] for key in ("messages", "pattern", "meanings") if calls[order].get(key)}
                for order in orders
            ],
        )
        for item, calls in found.items()
        if calls.keys() >= set(orders)
    }
