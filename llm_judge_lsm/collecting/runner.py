"""Working through the lacking verdicts with a few workers, whatever goes wrong."""

import asyncio
import math
import random
import time
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import chain
from typing import Any, NamedTuple, Protocol

import pandas as pd

from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.words import abridge, dollars, listing, printable, quote
from llm_judge_lsm.errors import Error, SetupError

from .caller import Caller
from .judge import Item, Judge
from .log import Record
from .pricing import Budget, add_costs
from .providers import FailedCall
from .receipt import Collection

WAITS = (0.5, 1, 2, 4, 8)  # seconds before each retry
LONGEST_PAUSE = 600
GRACE = 5  # seconds for calls that are already paid for to come back, once the run is stopped
TICK = 0.5  # seconds between two updates of the progress bar
MOST_FAILURES_IN_A_ROW = 8  # of one judge
MOST_REFUSALS_IN_A_ROW = 24
FIRST_SHARE = 0.3  # of the repeats, which must agree for an adaptive run to stop
NOTHING_IS_LOST = " Nothing is lost: the same command goes on from here."

BEARABLE_WASTE = 0.2  # the share of replies without a verdict
FEWEST_ITEMS = 5  # before that share is tested
BEYOND_CHANCE = 3  # standard errors, so that a bearable share does not stop a long run by chance


def first_few(repeats: int) -> int:
    """How many verdicts must agree for an adaptive run to skip the rest."""
    return max(2, round(FIRST_SHARE * repeats + 0.01))


@dataclass
class Slots:
    """One judge's repeats on one item."""

    repeats: int
    stop_after: int | None
    settled: dict[int, str | None] = field(default_factory=dict)  # the verdict of each repeat that is done with

    def unsettled(self) -> list[int]:
        return [repeat for repeat in range(self.repeats) if repeat not in self.settled]

    def lacking(self) -> list[int]:
        """The repeats to ask for next."""
        if self.stop_after is None:
            return self.unsettled()
        verdicts = [verdict for _, verdict in sorted(self.settled.items()) if verdict is not None]
        first = verdicts[: self.stop_after]
        if len(set(first)) > 1:
            return self.unsettled()
        return self.unsettled()[: self.stop_after - len(first)]


class Task(NamedTuple):
    item: Item
    caller: Caller
    slots: Slots
    then: Iterable["Task"] = ()  # taken one by one, as each depends on the verdicts before it


class Sink(Protocol):
    def write(self, *records: Record) -> None: ...


class Runner:
    def __init__(
        self,
        writer: Sink,
        receipt: Collection,
        budget: Budget,
        rate_limit: float | None,
        replied_earlier: Iterable[str],
        keep_going: bool,
        replied_now: set[str] | None = None,
    ) -> None:
        self._writer = writer
        self._receipt = receipt
        self._budget = budget
        self._pace = Pace(rate_limit)
        self._waste = None if keep_going else WasteLimit()
        self._replied_earlier = set(replied_earlier)  # the names of judges, as in the next three
        self._replied_now = set() if replied_now is None else replied_now
        self._failures_in_a_row = Counter[str]()
        self._last_failure: dict[str, SetupError] = {}
        self._workers_in_a_call: set[asyncio.Task[Any] | None] = set()
        self._slots_done = 0
        self._stopped = False

    async def run(self, tasks: Iterable[Task], concurrency: int, bar: Any) -> None:
        queue = iter(tasks)
        workers = [asyncio.create_task(self._work(queue)) for _ in range(concurrency)]
        progress = asyncio.create_task(self._show_progress(bar))
        try:
            finished, _ = await asyncio.wait(workers, return_when=asyncio.FIRST_EXCEPTION)
        finally:
            progress.cancel()
            await self._wind_down(workers)
        for worker in finished:
            worker.result()
        for judge, failure in self._last_failure.items():
            if judge not in self._replied_earlier | self._replied_now:
                raise failure

    async def _wind_down(self, workers: list[asyncio.Task[None]]) -> None:
        self._stopped = True
        for worker in set(workers) - self._workers_in_a_call:
            worker.cancel()
        await asyncio.wait(workers, timeout=GRACE)
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)

    async def _show_progress(self, bar: Any) -> None:
        receipt = self._receipt
        while True:
            failed = receipt.unreadable + receipt.refused + receipt.lacking
            parts = [f"{receipt.calls:,} calls", f"{failed:,} failed"]
            if receipt.cost is not None:
                parts.append(dollars(receipt.cost))
            if self._pace.is_paused:
                parts.append("pausing as asked")
            bar.n = self._slots_done
            bar.set_description_str(", ".join(parts))
            await asyncio.sleep(TICK)

    async def _work(self, queue: Iterator[Task]) -> None:
        for task in (task for first in queue for task in chain([first], first.then)):
            open_slots = len(task.slots.unsettled())
            replies = await self._fill_slots(task)
            if self._stopped:
                return
            self._slots_done += open_slots - len(replies)  # those that were skipped, or given up
            if self._waste and replies:
                try:
                    self._waste.count(task.caller.judge, replies)
                except SetupError:
                    self._stopped = True
                    raise

    async def _fill_slots(self, task: Task) -> list[Record]:
        """The records that settled a slot. A reply that the cap cut off is asked for again."""
        replies: list[Record] = []
        while not self._stopped and (lacking := task.slots.lacking()):
            records = await self._call_with_retries(task, lacking)
            if not records:
                break
            final = [record for record in records if record.get("refused") is not False]
            task.slots.settled |= {record["repeat"]: record["verdict"] for record in final}
            replies += final
            self._slots_done += len(final)
        return replies

    async def _call_with_retries(self, task: Task, lacking: list[int]) -> list[Record]:
        """The records of one call's replies. None are returned if it was given up, or the run has stopped."""
        item, caller = task.item, task.caller
        for wait in (*WAITS, None):
            try:
                return await self._call(item, caller, lacking)
            except Error:
                self._stopped = True
                raise
            except Exception as error:
                failure = FailedCall(error)
            pause = failure.retry_after
            remedy = failure.remedy(caller.judge, has_just_replied=caller.judge.name in self._replied_now)
            if not remedy and pause > LONGEST_PAUSE:
                remedy = "It asks for a long pause: go on later."
            if remedy:
                self._stopped = True
                raise _error_for(caller, failure, remedy) from None
            if wait is None or not failure.is_transient:
                self._give_up(item, caller, lacking, failure)
                if not failure.is_transient:
                    task.slots.settled |= dict.fromkeys(lacking)
                break
            if self._stopped:
                break
            self._pace.pause(pause)
            await asyncio.sleep(pause or wait * random.uniform(1, 1.25))
        return []

    async def _call(self, item: Item, caller: Caller, lacking: list[int]) -> list[Record]:
        judge = caller.judge
        repeats = caller.batch(lacking)
        hold = await self._budget.hold(judge.name, partial(caller.bid, item, repeats), len(repeats))
        if hold is None:
            self._stopped = True
            self._receipt.capped = True
            return []
        records: list[Record] = []
        cost = None
        try:
            await self._pace.turn()
            if self._stopped:
                return []
            self._workers_in_a_call.add(asyncio.current_task())
            records = await caller.ask(item, repeats, hold.room)
            if "cost" in records[0]:
                cost = sum(record["cost"] for record in records)
            else:
                cost = caller.pricing.estimate(judge.messages(item), len(records))
        except Exception as error:
            cost = hold.dollars if FailedCall(error).may_be_billed else None
            raise
        finally:
            self._workers_in_a_call.discard(asyncio.current_task())
            self._budget.settle(judge.name, hold, cost, len(records))
        self._replied_now.add(judge.name)
        self._failures_in_a_row[judge.name] = 0
        self._add_to_receipt(records, judge, cost)
        self._log(records)
        return records

    def _add_to_receipt(self, records: list[Record], judge: Judge, cost: float | None) -> None:
        receipt = self._receipt
        unreadable = [record for record in records if "reply" in record and record["verdict"] is None]
        receipt.calls += 1
        receipt.verdicts += sum(record["verdict"] is not None for record in records)
        receipt.refused += sum(bool(record.get("refused")) for record in records)
        receipt.unreadable += len(unreadable)
        receipt.cost = add_costs(receipt.cost, cost)
        if unreadable and not receipt._example:
            receipt._example = _why_no_verdict(unreadable[0], judge)

    def _give_up(self, item: Item, caller: Caller, lacking: list[int], failure: FailedCall) -> None:
        """Logs why there are no replies, and stops the run if this judge fails on one item after another."""
        refused = not failure.is_transient
        if refused:
            self._receipt.refused += len(lacking)
        else:
            self._receipt.lacking += len(lacking)
        reason = {"error": caller.secrets.describe(failure.error), "refused": refused}
        self._log([caller.blank_record(item, repeat) | reason for repeat in lacking])
        if failure.is_about_the_item:
            return
        judge = caller.judge.name
        self._last_failure[judge] = _error_for(caller, failure, failure.last_resort)
        self._failures_in_a_row[judge] += 1
        if self._failures_in_a_row[judge] >= (MOST_REFUSALS_IN_A_ROW if refused else MOST_FAILURES_IN_A_ROW):
            self._stopped = True
            raise self._last_failure[judge] from None

    def _log(self, records: list[Record]) -> None:
        self._writer.write(*records)
        if plugins().listens("judge_lsm_verdicts"):
            plugins().tell("judge_lsm_verdicts", verdicts=pd.DataFrame(records).drop(columns="kind"))


def _error_for(caller: Caller, failure: FailedCall, remedy: str) -> SetupError:
    message = caller.secrets.describe(failure.error).rstrip(".")
    return SetupError(f"The judge {quote(caller.judge.name)} failed: {message}. {remedy}{NOTHING_IS_LOST}")


class Pace:
    """A rate limit, and the pause that a server asks for."""

    def __init__(self, calls_per_minute: float | None) -> None:
        self._gap = 60 / calls_per_minute if calls_per_minute else 0
        self._next_call = 0.0
        self._paused_until = 0.0

    def pause(self, seconds: float) -> None:
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    @property
    def is_paused(self) -> bool:
        return self._paused_until > time.monotonic()

    async def turn(self) -> None:
        """Waits until a call may be made."""
        while self._seconds_to_wait() > 0:
            await asyncio.sleep(self._seconds_to_wait())
        self._next_call = time.monotonic() + self._gap

    def _seconds_to_wait(self) -> float:
        return max(self._next_call, self._paused_until) - time.monotonic()


class WasteLimit:
    """Stops the run before the money is gone, where many replies are paid for and give no verdict."""

    def __init__(self) -> None:
        self._items = Counter[str]()  # by judge
        self._wasted_items = defaultdict[str, float](float)

    def count(self, judge: Judge, replies: list[Record]) -> None:
        """Takes one item's replies. They fail together, so each item counts once."""
        wasted = [reply for reply in replies if reply["verdict"] is None]
        self._items[judge.name] += 1
        self._wasted_items[judge.name] += len(wasted) / len(replies)
        items = self._items[judge.name]
        share = self._wasted_items[judge.name] / items
        standard_error = math.sqrt(BEARABLE_WASTE * (1 - BEARABLE_WASTE) / items)
        if wasted and items >= FEWEST_ITEMS and share > BEARABLE_WASTE + BEYOND_CHANCE * standard_error:
            raise SetupError(
                f"Stopped early: {share:.0%} of the replies of {quote(judge.name)} on {items:,} items gave no verdict. "
                f"{_why_no_verdict(wasted[0], judge)} To go on regardless, say `keep_going=True`. Nothing is lost: "
                "the replies are kept."
            )


def _why_no_verdict(record: Record, judge: Judge) -> str:
    """Sentences that show a reply without a verdict, and say what to do about it."""
    if "reply" not in record:
        return f"{printable(record['error']).rstrip('.')}. Try another model."
    reply = record["reply"].strip()
    raise_the_limit = 'Raise "max_tokens" in a judges file'
    was_still_thinking = not reply or (reply.startswith("<think") and "</think" not in reply)
    if record.get("cut_short") and was_still_thinking:
        tokens = f"{record['reasoning_tokens']:,.0f} tokens" if record.get("reasoning_tokens") else "tokens"
        remedy = f'{raise_the_limit}, or lower "reasoning_effort".'
        return f"The model spent all its {tokens} on thinking, and never answered. {remedy}"
    example = f'One was "{abridge(printable(reply), 300)}".' if reply else "One was empty."
    if record.get("cut_short"):
        return f"{example} It was cut off. {raise_the_limit}, or ask for the verdict first."
    remedy = (
        f"Have the prompt ask for {listing(judge.classes, last='or')}, in a last line such as "
        f'"Verdict: {judge.classes[-1]}".'
    )
    if not judge.called:
        remedy += ' For other verdicts, give their "classes".'
    return f"{example} {remedy}"
