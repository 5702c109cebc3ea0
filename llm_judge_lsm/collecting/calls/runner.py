"""Working through the lacking verdicts with a few workers, whatever goes wrong."""

import asyncio
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from llm_judge_lsm.collecting.ledger import Slots
from llm_judge_lsm.collecting.log import Record, Writer
from llm_judge_lsm.collecting.questions.items import Item
from llm_judge_lsm.collecting.receipt import Collection
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.words import dollars, quote
from llm_judge_lsm.errors import Error, SetupError

from . import faults
from .caller import Caller
from .throttle import Budget, Pace
from .watch import Watch, explained

Task = tuple[Item, Caller, Slots]

WAITS = (0.5, 1, 2, 4, 8)  # seconds before each retry
LONGEST_PAUSE = 600
GRACE = 5  # seconds for calls that are already paid for to come back, once the run is stopped
HOPELESS = 8  # failures of a judge in a row
TICK = 0.5  # seconds between two looks of the progress bar


class Runner:
    def __init__(
        self,
        writer: Writer,
        outcome: Collection,
        budget: Budget,
        pace: Pace,
        answered: Iterable[str],
        watch: Watch | None,
    ) -> None:
        self.writer, self.outcome, self.budget, self.pace, self.watch = writer, outcome, budget, pace, watch
        self.answered, self.proven = set(answered), set[str]()  # the judges that replied in earlier runs, and in this
        self.failures_in_a_row = Counter[str]()
        self.last_failure: dict[str, SetupError] = {}
        self.calling: set[asyncio.Task[Any] | None] = set()
        self.stopped, self.done = False, 0

    async def run(self, tasks: Iterable[Task], concurrency: int, bar: Any) -> None:
        queue = iter(tasks)
        workers = [asyncio.create_task(self._work(queue)) for _ in range(concurrency)]
        ticker = asyncio.create_task(self._show(bar))
        try:
            done, _ = await asyncio.wait(workers, return_when=asyncio.FIRST_EXCEPTION)
        finally:
            ticker.cancel()
            await self._wind_down(workers)
        for worker in done:
            worker.result()
        for judge, failure in self.last_failure.items():
            if judge not in self.answered | self.proven:
                raise failure

    async def _wind_down(self, workers: list[asyncio.Task[None]]) -> None:
        self.stopped = True
        for worker in set(workers) - self.calling:
            worker.cancel()
        await asyncio.wait(workers, timeout=GRACE)
        for worker in workers:
            worker.cancel()
        await asyncio.gather(*workers, return_exceptions=True)

    async def _show(self, bar: Any) -> None:
        while True:
            outcome = self.outcome
            failed = outcome.unreadable + outcome.refused + outcome.lacking
            cost = "" if outcome.cost is None else f", {dollars(outcome.cost)}"
            waiting = ", pausing as asked" * self.pace.paused
            bar.n = self.done
            bar.set_description_str(f"{outcome.calls:,} calls, {failed:,} failed{cost}{waiting}")
            await asyncio.sleep(TICK)

    async def _work(self, queue: Iterator[Task]) -> None:
        for item, caller, slots in queue:
            replies, open_slots = list[Record](), slots.open
            while not self.stopped and (lacking := slots.lacking()):
                records = await self._obtain(item, caller, lacking)
                if not (records and "latency" in records[0]):
                    break
                final = [record for record in records if record.get("refused") is not False]
                slots.settled |= {record["repeat"]: record["verdict"] for record in final}
                replies, self.done = replies + final, self.done + len(final)
            if self.stopped:
                return
            self.done += open_slots - len(replies)
            if self.watch and replies:
                try:
                    self.watch.count(caller.judge, replies)
                except SetupError:
                    self.stopped = True
                    raise

    async def _obtain(self, item: Item, caller: Caller, lacking: list[int]) -> list[Record]:
        """The records of one call, logged: replies, or the reason why there are none."""
        for wait in (*WAITS, None):
            try:
                return await self._call(item, caller, lacking)
            except Error:
                self.stopped = True
                raise
            except Exception as fault:
                pause = faults.retry_after(fault)
                remedy = "It asks for a long pause: go on later." if (pause or 0) > LONGEST_PAUSE else None
                if remedy := faults.remedy(fault, caller.judge, caller.judge.name in self.proven) or remedy:
                    self.stopped = True
                    raise _failure(caller, fault, remedy) from None
                if wait is None or not faults.is_passing(fault):
                    return self._give_up(item, caller, lacking, fault)
                if self.stopped:
                    break
                self.pace.pause(pause or 0)
                await asyncio.sleep(pause or wait * random.uniform(1, 1.25))
        return []

    async def _call(self, item: Item, caller: Caller, lacking: list[int]) -> list[Record]:
        judge, budget, repeats = caller.judge, self.budget, caller.batch(lacking)
        records, cost = list[Record](), None
        if (hold := await budget.hold(judge.name, partial(caller.bid, item, repeats), len(repeats))) is None:
            self.stopped = self.outcome.capped = True
            return []
        try:
            await self.pace.turn()
            if self.stopped:
                return []
            self.calling.add(asyncio.current_task())
            records = await caller.ask(item, repeats, hold.room)
            if "cost" in records[0]:
                cost = sum(record["cost"] for record in records)
            else:
                cost = caller.pricing.estimate(judge.messages(item), len(records))
        except Exception as fault:
            cost = hold.dollars if faults.may_be_billed(fault) else None
            raise
        finally:
            self.calling.discard(asyncio.current_task())
            budget.settle(judge.name, hold, cost, len(records))
        self.proven.add(judge.name)
        self.failures_in_a_row[judge.name] = 0
        self._count(records, caller, cost)
        return self._logged(records)

    def _count(self, records: list[Record], caller: Caller, cost: float | None) -> None:
        outcome, unread = self.outcome, [own for own in records if "reply" in own and own["verdict"] is None]
        outcome.calls += 1
        outcome.verdicts += sum(record["verdict"] is not None for record in records)
        outcome.refused += sum(bool(record.get("refused")) for record in records)
        outcome.unreadable += len(unread)
        outcome.cost = None if cost is None or outcome.cost is None else outcome.cost + cost
        if unread and not outcome._example:
            outcome._example = explained(unread[0], caller.judge)

    def _give_up(self, item: Item, caller: Caller, lacking: list[int], fault: Exception) -> list[Record]:
        judge, refused = caller.judge.name, not faults.is_passing(fault)
        self.outcome.refused += len(lacking) * refused
        self.outcome.lacking += len(lacking) * (not refused)
        reason = {"error": caller.secrets.told(fault), "refused": refused}
        records = self._logged([caller.record(item, repeat) | reason for repeat in lacking])
        if not faults.is_about_the_item(fault):
            self.last_failure[judge] = _failure(caller, fault, faults.last_resort(fault))
            self.failures_in_a_row[judge] += 1
            if self.failures_in_a_row[judge] >= HOPELESS * (1 + 2 * refused):
                self.stopped = True
                raise self.last_failure[judge] from None
        return records

    def _logged(self, records: list[Record]) -> list[Record]:
        self.writer.write(*records)
        if plugins().listens("judge_lsm_verdicts"):
            plugins().tell("judge_lsm_verdicts", verdicts=pd.DataFrame(records).drop(columns="kind"))
        return records


def _failure(caller: Caller, fault: Exception, remedy: str) -> SetupError:
    return SetupError(
        f"The judge {quote(caller.judge.name)} failed: {caller.secrets.told(fault).rstrip('.')}. {remedy} Nothing is "
        "lost: the same command goes on from here."
    )
