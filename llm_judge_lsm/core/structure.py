"""Conversations, agents' traces and retrieved passages, as the parts that a person reads.

Pages, sheets and prompts all show these parts. No field is dropped but empty ones, and the ids that link a call to
its result.
"""

import json
import re
from collections.abc import Iterator
from functools import partial
from typing import Any, Literal, NamedTuple

import pandas as pd

from .cells import as_text, digest
from .headings import Heading
from .literals import INDENT, decoded, indented
from .schema import SYSTEMS

EMPTY = "(empty)"
LONGEST_LINE = 80  # of a list or an object that is left on one line
BASE64 = re.compile(r"[A-Za-z0-9+/]{1000,}={0,2}")

# What the providers and the frameworks call each thing
CONVERSATION = ("messages", "conversation", "conversations", "contents", "turns")
SPEAKER = ("role", "speaker", "from", "author", "sender", "type")
ASKING = ("user", "human", "customer")
ASSISTANTS = ("assistant", "ai", "gpt", "model", "bot", "agent")
SPEAKERS = ("system", "developer", *ASKING, *ASSISTANTS)
TOOLS = ("tool", "function", "ipython", "observation")
SAID = ("content", "text", "value", "message", "parts")
CALLS = ("tool_calls", "toolCalls", "tools_called", "toolsCalled", "function_call", "functionCall")
A_CALL = ("tool_use", "server_tool_use", "function_call", "tool_call", "tool-call")
ARGUMENTS = ("arguments", "args", "kwargs", "input", "inputParameters", "input_parameters")
RESULTS = ("function_response", "functionResponse")
A_RESULT = ("tool_result", "function_call_output", "tool-result", "tool-return")
RETURNED = ("content", "output", "response", "result", "value")
LINKS = ("tool_call_id", "tool_use_id", "call_id", "toolCallId", "id")
PASSAGE = ("page_content", "text", "content", "passage", "chunk", "snippet", "body", "document")

Record = dict[str, Any]


class Part(NamedTuple):
    kind: Literal["turn", "aside", "passage"]  # an aside, such as a tool's call, may be folded away
    title: str
    text: str
    about: str = ""  # its other fields


def parts_of(text: str, column: str) -> list[Part] | None:
    """None unless it is a conversation or passages. A list in an output stays a list, as its form may be judged."""
    value = _decoded_list(text)
    if isinstance(value, str):
        return None
    try:
        if is_an_output(column):
            return _conversation(value, by_any_name=False)
        return _conversation(value, by_any_name=True) or _passages(value, column)
    except RecursionError:
        return None


def closing_reply(cell: Any) -> str | None:
    """The last turn of a conversation, if it is the assistant's."""
    parts = parts_of(cell, "input") if isinstance(cell, str) else None
    return parts[-1].text if parts and parts[-1].title.casefold() in ASSISTANTS else None


def is_an_output(column: str) -> bool:
    heading = Heading(column)
    return heading.names("output") or heading.is_of_one_side or column.casefold().startswith("output")


def spelt_out(text: str, column: str) -> str:
    """A conversation or passages as plain text, and any other text as it is.

    Only titles start at the margin, so no text can pass for a turn.
    """
    parts = parts_of(text, column)
    if parts is None:
        return text
    paragraphs = []
    for part in parts:
        title = part.title if part.kind == "passage" else f"{part.title}:"
        lines = [*part.text.splitlines(), *([f"({part.about})"] if part.about else [])]
        paragraphs.append(f"{title} {lines[0]}" if len(lines) == 1 else f"\n{INDENT}".join([title, *lines]))
    return "\n\n".join(paragraphs) or EMPTY


def gist(text: str, column: str) -> str:
    """What tells one conversation from another: its last turn, which in an input is the last that asks."""
    turns = [part for part in parts_of(text, column) or () if part.kind == "turn"]
    asking = [] if is_an_output(column) else [turn for turn in turns if turn.title.casefold() in ASKING]
    return (asking or turns)[-1].text if turns else text


def for_a_spreadsheet(table: pd.DataFrame) -> pd.DataFrame:
    """Ids stay as they are, whatever they look like."""
    texts = table.select_dtypes(exclude=["number", "bool"]).columns.difference(["item", "case", "run", *SYSTEMS])
    return table.assign(**{name: table[name].map(partial(on_a_sheet, column=name)) for name in texts})


def on_a_sheet(cell: Any, column: str) -> Any:
    return in_lines(spelt_out(cell, column)) if isinstance(cell, str) and cell.startswith(("[", "{")) else cell


def in_lines(text: str) -> str:
    """A long list or object with a line for each entry, and any other text as it is."""
    is_long = len(text) > LONGEST_LINE and "\n" not in text
    return indented(text) if is_long and not isinstance(decoded(text), str) else text


def as_json(value: Any) -> str:
    if isinstance(value, str):
        return as_text(value)
    text = json.dumps(_with_text_keys(value), ensure_ascii=False, default=str)
    return as_text(BASE64.sub(lambda run: f"({len(run[0]):,} characters, #{digest(run[0], 8)})", text))


def _with_text_keys(value: Any) -> Any:
    """In one order, as files differ in that."""
    if isinstance(value, dict):
        return {str(key): _with_text_keys(value[key]) for key in sorted(value, key=str)}
    return list(map(_with_text_keys, value)) if isinstance(value, list | tuple) else value


def _decoded_list(text: str) -> Any:
    """A harness's reader gives a list of objects as paragraphs."""
    value = decoded(text)
    if isinstance(value, str) and text.startswith("{"):
        entries = list(map(decoded, text.split("\n\n")))
        return entries if all(isinstance(entry, dict) for entry in entries) else text
    return value


# Conversations


def _conversation(value: Any, by_any_name: bool) -> list[Part] | None:
    """`by_any_name`: whether a speaker may be "Ann", and need not be a usual role such as "user"."""
    beside: Record = {}
    if isinstance(value, dict) and (key := _first(CONVERSATION, value)):
        beside = _filled(value)
        value = beside.pop(key)
    if isinstance(value, dict) and value.get("role") not in SPEAKERS:
        return None
    messages = list(map(_as_a_message, value if isinstance(value, list) else [value]))
    if not any(_is_a_turn(message, by_any_name) for message in messages):
        return None
    tools: dict[str, str] = {}
    parts = [part for message in messages for part in _parts_of_a_message(message, tools)]
    return [*(Part("aside", _one_line(name), in_lines(as_json(beside[name]))) for name in beside), *parts]


def _as_a_message(entry: Any) -> Record:
    """LangChain gives a pair, or wraps the fields."""
    if isinstance(entry, list | tuple) and len(entry) == 2 and entry[0] in SPEAKERS:
        return {"role": entry[0], "content": entry[1]}
    if not isinstance(entry, dict):
        return {"content": entry}
    wrapped = entry.get("kwargs") if "lc" in entry else entry.get("data") if entry.keys() == {"type", "data"} else None
    return _filled({"type": entry.get("type")} | wrapped if isinstance(wrapped, dict) else entry)


def _is_a_turn(message: Record, by_any_name: bool) -> bool:
    key = _first(SPEAKER, message)
    if key is None or not _first((*SAID, *CALLS), message):
        return False
    return (by_any_name and key in ("role", "speaker")) or str(message[key]).casefold() in SPEAKERS


def _parts_of_a_message(message: Record, tools: dict[str, str]) -> Iterator[Part]:
    """`tools` collects the name of each call by its id."""
    if message.get("type") in (*A_CALL, *A_RESULT) and "role" not in message:
        yield _block(message, "assistant", tools)
        return
    speaker = _one_line(_take(SPEAKER, message, "step"))
    if speaker.casefold() in TOOLS:
        yield _result(message, tools)
        return
    blocks = _take(SAID, message, [])
    calls = _take(CALLS, message, [])
    parts = [_block(block, speaker, tools) for block in _as_a_list(blocks)]
    parts += [_call(call, speaker, tools) for call in _as_a_list(calls)]
    first, *others = parts or [Part("turn", speaker, EMPTY)]
    yield first._replace(about=", ".join(filter(None, [first.about, _about(message)])))
    yield from others


def _block(block: Any, speaker: str, tools: dict[str, str]) -> Part:
    if not isinstance(block, dict):
        return Part("turn", speaker, as_json(block))
    block = _filled(block)
    if block.get("type") in A_CALL or _first(CALLS, block):
        return _call(block, speaker, tools)
    if block.get("type") in A_RESULT or _first(RESULTS, block):
        return _result(block, tools)
    if isinstance(block.get("text"), str):
        return Part("turn", speaker, as_json(block.pop("text")), _about(block))
    if "type" in block:
        return Part("aside", f"{speaker}: {_one_line(block.pop('type'))}", in_lines(as_json(block)))
    return Part("turn", speaker, in_lines(as_json(block)))


def _call(call: Any, speaker: str, tools: dict[str, str]) -> Part:
    call = _unwrapped(call if isinstance(call, dict) else {"name": call}, ("function", *CALLS))
    name = tools[str(_take(LINKS, call, ""))] = _one_line(_take(("name", "function", "toolName"), call, "a tool"))
    return Part("aside", f"{speaker} calls {name}", in_lines(as_json(_take(ARGUMENTS, call, EMPTY))), _about(call))


def _result(result: Record, tools: dict[str, str]) -> Part:
    result = _unwrapped(result, RESULTS)
    called = tools.get(str(_take(LINKS, result, "")), "a tool")
    name = _one_line(_take(("name", "function", "toolName"), result, called))
    returned = _take(RETURNED, result, EMPTY)
    blocks = _as_a_list(returned)
    if all(isinstance(block, dict) and _filled(block).keys() == {"type", "text"} for block in blocks):
        returned = "\n\n".join(as_json(block["text"]) for block in blocks)
    return Part("aside", f"result of {name}", in_lines(as_json(returned)), _about(result))


# Passages


def _passages(value: Any, column: str) -> list[Part] | None:
    """Any list of texts or documents, unless they are as short as tags."""
    if not isinstance(value, list):
        return None
    parts = []
    for number, entry in enumerate(value, start=1):
        fields = _filled(entry) if isinstance(entry, dict) else {"text": entry}
        text = _take(PASSAGE, fields, None)
        if not isinstance(text, str):
            return None
        parts.append(Part("passage", f"[{number}]", as_json(text) or EMPTY, _about(fields, dropped=())))
    are_tags = all(" " not in part.text and part.text.isascii() for part in parts)
    return None if are_tags and not Heading(column).names("contexts") else parts


# Fields


def _filled(record: Record) -> Record:
    """Parquet gives each message all the fields of the others, empty."""
    return {key: value for key, value in record.items() if value is not None and value not in ("", [], {})}


def _unwrapped(record: Record, wrappers: tuple[str, ...]) -> Record:
    record = _filled(record)
    key = _first(wrappers, record)
    return _filled(record.pop(key)) | record if key and isinstance(record[key], dict) else record


def _first(keys: tuple[str, ...], record: Record) -> str | None:
    return next((key for key in keys if record.get(key) not in (None, "", [], {})), None)


def _take(keys: tuple[str, ...], record: Record, default: Any) -> Any:
    key = _first(keys, record)
    return default if key is None else record.pop(key)


def _about(record: Record, dropped: tuple[str, ...] = ("type", *LINKS)) -> str:
    keys = sorted((key for key in record if key not in dropped), key=str)
    return ", ".join(f"{_one_line(key)}: {_one_line(record[key])}" for key in keys)


def _one_line(value: Any) -> str:
    return " ".join(as_json(value).split())


def _as_a_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]
