"""A person at a terminal is asked how to read input that is in doubt."""

import os
import select
import sys
from collections.abc import Callable, Sequence
from typing import TypeVar

from llm_judge_lsm.api.rivals import holds_a_pipe
from llm_judge_lsm.core.doubts import Doubt, Way
from llm_judge_lsm.core.words import WIDTH, listing, paragraphs, shorten, wrap
from llm_judge_lsm.display.text.readings import UNSURE_TITLE
from llm_judge_lsm.errors import InputError

from .invocation import Invocation
from .keeping import file_to_keep_in, keep
from .output import all_spelt, as_flags, as_line, tell
from .settings import Values
from .usage import command_line

T = TypeVar("T")

MOST_ROWS = 6  # of examples, with their header
WIDEST_CELL = 30


def answered(
    call: Invocation, work: Callable[[Invocation], T], doubts_of: Callable[[T], Sequence[Doubt]]
) -> tuple[Invocation, T]:
    """The call with the answers added to its flags, and the work done under them. With nobody to ask, as they were."""
    outcome = work(call)
    if call.values.get("json") or not _has_a_person() or holds_a_pipe(call.input_files):
        return call, outcome
    asked: list[list[Values]] = []
    answers: list[Values] = []
    while doubts := [doubt for doubt in doubts_of(outcome) if doubt.can_be_tried and _offers(doubt) not in asked]:
        asked.append(_offers(doubts[0]))
        try:
            way = _chosen(doubts[0])
        except EOFError:
            return call, outcome
        if way:
            answers.append(_as_typed(way, call))
            call = call.answering(answers[-1])
            outcome = work(call)
    if answers:
        _offer_to_keep(call, answers)
    return call, outcome


def _has_a_person() -> bool:
    if os.environ.get("CI", "").casefold() not in ("", "0", "false"):
        return False
    if not all(stream and stream.isatty() for stream in (sys.stdin, sys.stderr)):
        return False
    try:
        return os.tcgetpgrp(sys.stdin.fileno()) == os.getpgrp()  # a job in the background would stop at the question
    except (OSError, AttributeError):  # it is not this process's terminal, or this is Windows
        return True


def _offers(doubt: Doubt) -> list[Values]:
    return [dict(rival.options) for rival in doubt.rivals]


def _as_typed(way: Way, call: Invocation) -> Values:
    """Its options as they would be had their flags been pasted."""
    words = [call.command, "FILE", "--no-settings", *all_spelt(way.options)]
    typed = Invocation.of(command_line().parse_args(words)).typed
    return {name: typed[name] for name in way.options if name in typed}


def _chosen(doubt: Doubt) -> Way | None:
    """None for the best reading, where that has no options of its own."""
    ways = [doubt.taken, *doubt.rivals]
    menu = [as_flags(wrap(_described(way), f"  {number}. ", "     ")) for number, way in enumerate(ways, start=1)]
    seen = as_flags(wrap(f"{UNSURE_TITLE}. {doubt.seen}"))
    print(paragraphs(seen, _rows(doubt.examples), "\n".join(menu)), end="\n\n", file=sys.stderr)
    by_reply = {str(number): way for number, way in enumerate(ways, start=1)} | {"": doubt.taken}
    reply = _reply("Which is right? [1] ")
    while reply not in by_reply:
        reply = _reply(f"Type a number from 1 to {len(ways)}, or Enter for 1: ")
    return by_reply[reply]


def _described(way: Way | None) -> str:
    if way is None:
        return "As it was read."
    figure = f" That gives {way.figure}." if way.figure else ""
    return f"{way.claim[:1].upper()}{way.claim[1:]} ({way.spelt}).{figure}"


def _rows(examples: Sequence[Sequence[str]]) -> str:
    rows = [[shorten(" ".join(str(cell).split()), WIDEST_CELL) for cell in row] for row in examples[:MOST_ROWS]]
    widths = [max(map(len, column)) for column in zip(*rows, strict=False)]
    return "\n".join(shorten(f"    {'  '.join(map(str.ljust, row, widths))}".rstrip(), WIDTH) for row in rows)


def _reply(prompt: str) -> str:
    try:
        print(prompt, end="", file=sys.stderr, flush=True)
        while os.name == "posix" and not select.select([sys.stdin], [], [], 0.2)[0]:
            pass  # a plain read would miss a Ctrl-C that came just before it
        line = sys.stdin.readline()
    except UnicodeDecodeError:
        return "?"
    except OSError:  # the terminal is gone
        line = ""
    except KeyboardInterrupt:
        print(file=sys.stderr)
        raise
    if not line:
        print("\n", file=sys.stderr)
        raise EOFError
    return line.strip().rstrip(".").casefold()


def _offer_to_keep(call: Invocation, answers: Sequence[Values]) -> None:
    """A file that cannot be written does not stop the command."""
    if "no_settings" in call.typed:
        return
    path = file_to_keep_in(call.settings)
    values = call.to_keep(answers)
    what = f"{as_line(all_spelt(values))} for {listing(call.args.files, 3)}"
    try:
        if _reply(f"Keep {what} in {shorten(path, WIDTH)}? [y/N] ") in ("y", "yes"):
            keep(path, call.args.files, values)
            tell(f'kept in {shorten(path, WIDTH)}. For other files like these, add to its "files", as with "*.csv".')
    except EOFError:
        return
    except InputError as fault:
        tell(f"warning: the answer was not kept. {fault}")
    print(file=sys.stderr)
