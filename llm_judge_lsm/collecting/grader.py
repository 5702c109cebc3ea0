"""`load_judge`: a judge file at work, one output at a time."""

import asyncio
import json
import os
import threading
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from llm_judge_lsm.core.progress import progress_bar, unwatched
from llm_judge_lsm.core.words import listing
from llm_judge_lsm.core.writing import PathLike
from llm_judge_lsm.errors import InputError, SetupError

from .caller import Caller
from .judge import Item, Judge, texts_for
from .judge_file import FAIL_OR_PASS, JudgeFile
from .log import Record
from .pricing import Budget
from .providers import Secrets
from .receipt import Collection
from .runner import NOTHING_IS_LOST, Runner, Slots, Task


@dataclass(frozen=True)
class Grade:
    verdict: str | None  # None if the calls failed
    passed: bool | None  # None also for ratings and categories
    p: float | None  # the calibrated probability that it should pass; on a scale, that the verdict is right
    cost: float | None  # in dollars; None where a price is unknown
    asked: tuple[str, ...]  # the models, in turn
    reason: str | None  # the deciding reply, or why there was none
    columns: dict[str, Any] = field(repr=False)  # what a log should keep beside the verdict, to be corrected by


class Grader:
    """Call it, or await `agrade`, with the texts that the prompts need: input, output, reference or others."""

    def __init__(self, file: JudgeFile, connection: dict[str, Any]) -> None:
        self._file, self._composition = file, file.composition
        members = file.members(connection)
        secrets = Secrets(members)
        self._callers = [Caller(member, secrets) for member in members]
        self._replied: set[str] = set()
        self.name, self.classes, self.scale = file.name, tuple(file.classes), file.scale
        self.columns = {"judge": file.name, **self._composition.columns}  # those that every grade has
        self.placeholders = list(dict.fromkeys(name for member in members for name in member.placeholders))

    def grade(self, /, **texts: Any) -> Grade:
        future = asyncio.run_coroutine_threadsafe(self.agrade(**texts), _loop_of(os.getpid()))
        try:
            return future.result()
        finally:
            future.cancel()

    __call__ = grade

    async def agrade(self, /, **texts: Any) -> Grade:
        items = [_item_for(caller.judge, texts) for caller in self._callers]
        composition, receipt = self._composition, Collection(Path())
        said: list[int | None] = []
        records: list[Record] = []
        while composition.asking.asks_on(said):
            records.append(await self._ask(self._callers[len(said)], items[len(said)], receipt))
            said.append(composition.code(records[-1]["verdict"]))
        verdict, deciding = composition.deciding(records)
        reason = deciding.get("reply") or deciding.get("error") or "The reply was empty."
        about = {"reason": reason, "cost": receipt.cost}
        return Grade(
            verdict=verdict,
            passed=self._passes(verdict),
            p=self._chance(said),
            cost=receipt.cost,
            asked=tuple(caller.judge.model for caller in self._callers[: len(said)]),
            reason=reason,
            columns=self.columns | {name: cell for name, cell in about.items() if cell is not None},
        )

    def __repr__(self) -> str:
        return f"<the judge {self.name!r}: {self._file.way}, with {listing(self.placeholders)}>"

    async def _ask(self, caller: Caller, item: Item, receipt: Collection) -> Record:
        """With the retries of `collect`. A fault that no further call can escape, such as a bad key, is raised."""
        records = _Records()
        runner = Runner(records, receipt, Budget(None, 0, {}), None, [caller.judge.name], True, self._replied)
        try:
            with unwatched(), progress_bar("Grading", 1) as bar:
                await runner.run([Task(item, caller, Slots(1, None))], 1, bar)
        except SetupError as fault:
            raise SetupError(str(fault).removesuffix(NOTHING_IS_LOST)) from None
        return records[-1]

    def _passes(self, verdict: str | None) -> bool | None:
        if verdict is None or len(self.classes) != 2:
            return None
        return verdict == ("pass" if set(self.classes) == set(FAIL_OR_PASS) else self.classes[1])

    def _chance(self, said: list[int | None]) -> float | None:
        classes, code = self.classes, self._composition.asking.verdict(said)
        chances = None if None in said else self._file.chances.get(", ".join(classes[each or 0] for each in said))
        if chances is None or code is None:
            return None
        return float(chances[code if len(classes) > 2 else int(bool(self._passes(classes[1])))])


def _item_for(judge: Judge, texts: dict[str, Any]) -> Item:
    given = {name: text for name, text in texts.items() if text is not None}
    names = texts_for(judge.placeholders, given)
    if lacking := [placeholder for placeholder in judge.placeholders if placeholder not in names]:
        got = listing(given) or "nothing"
        raise InputError(f"The judge's prompt needs {{{lacking[0]}}}, and got {got}. Add it.")
    fields = {placeholder: _as_text(given[name]) for placeholder, name in names.items()}
    return Item.of(fields.get("item", "output"), fields)


def _as_text(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False, default=str)


@cache
def _loop_of(process: int) -> asyncio.AbstractEventLoop:
    """One for all grades that are not awaited, as litellm keeps a client for each loop. A fork needs its own."""
    loop = asyncio.new_event_loop()
    threading.Thread(target=loop.run_forever, daemon=True).start()
    return loop


class _Records(list[Record]):
    def write(self, *records: Record) -> None:
        self.extend(records)


def load_judge(path: PathLike, **connection: Any) -> Grader:
    """Open a file that `choose` or `improve` wrote. `connection` may give `api_base`, `api_key` or `timeout`."""
    return Grader(JudgeFile.read(path), connection)
