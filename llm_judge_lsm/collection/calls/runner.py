"""Working through the lacking verdicts with a few workers, whatever goes wrong."""

import asyncio
import random
from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

import pandas as pd

from llm_judge_lsm.basics.words import dollars, quote
from llm_judge_lsm.collection.ledger import Slots
from llm_judge_lsm.collection.log import Record, Writer
from llm_judge_lsm.collection.questions.items import Item
from llm_judge_lsm.collection.receipt import Collection
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.errors import Error, SetupError

from . import faults
from .caller import Caller
from .throttle import Budget, Pace

Task = tuple[Item, Caller, Slots]

WAITS = (0.5, 1, 2, 4, 8)  # seconds before each retry
LONGEST_PAUSE = 600
GRACE = 5  # seconds for calls that are already paid for to come back, once the run is stopped
HOPELESS = 8  # failures of a judge in a row


class Runner:
    def __init__(
        self, writer: Writer, outcome: Collection, budget: Budget, pace: Pace, answered: Iterable[str], bar: Any
    ) -> None:
        self.writer, self.outcome, self.budget, self.pace, self.bar = writer, outcome, budget, pace, bar
        self.answered, self.proven = set(answered), set[str]()  # the judges that replied in earlier runs, and in this
        self.failures_in_a_row = Counter[str]()
        self.last_failure: dict[str, SetupError] = {}
        self.calling: set[asyncio.Task[Any] | None] = set()
        self.stopped = False

    async def run(self, tasks: Iterable[Task], concurrency: int) -> None:
        queue = iter(tasks)
        workers = [asyncio.create_task(self._work(queue)) for _ in range(concurrency)]
        try:
            done, _ = await asyncio.wait(workers, return_when=asyncio.FIRST_EXCEPTION)
        finally:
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

    async def _work(self, queue: Iterator[Task]) -> None:
        for item, caller, slots in queue:
            open_before = slots.repeats - sum(repeat < slots.repeats for repeat in slots.settled)
            while not self.stopped and (lacking := slots.lacking()):
                records = await self._obtain(item, caller, lacking)
                slots.settled |= {record["repeat"]: record["verdict"] for record in records}
                if not records or "error" in records[0]:
                    break
            if self.stopped:
                return
            outcome = self.outcome
            failed = outcome.unreadable + outcome.refused + outcome.lacking
            cost = "" if outcome.cost is None else f", {dollars(outcome.cost)}"
            self.bar.set_description_str(f"{outcome.calls:,} calls, {failed:,} failed{cost}", refresh=False)
            self.bar.update(open_before)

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
        judge, budget, cost = caller.judge.name, self.budget, None
        choices = min(len(lacking), caller.most_choices)
        estimate = (budget.cap is not None and caller.estimate(item, choices)) or 0
        if (held := await budget.hold(judge, estimate, choices)) is None:
            self.stopped = self.outcome.capped = True
            return []
        try:
            await self.pace.turn()
            if self.stopped:
                return []
            self.calling.add(asyncio.current_task())
            records = await caller.ask(item, lacking)
            cost = (
                sum(record["cost"] for record in records)
                if "cost" in records[0]
                else caller.estimate(item, len(records))
            )
        finally:
            self.calling.discard(asyncio.current_task())
            budget.settle(judge, held, estimate, cost)
        self.proven.add(judge)
        self.failures_in_a_row[judge] = 0
        outcome, read = self.outcome, sum(record["verdict"] is not None for record in records)
        outcome.calls, outcome.verdicts = outcome.calls + 1, outcome.verdicts + read
        outcome.unreadable += len(records) - read
        outcome.cost = None if cost is None or outcome.cost is None else outcome.cost + cost
        return self._logged(records)

    def _give_up(self, item: Item, caller: Caller, lacking: list[int], fault: Exception) -> list[Record]:
        judge, refused = caller.judge.name, not faults.is_passing(fault)
        self.outcome.refused += len(lacking) * refused
        self.outcome.lacking += len(lacking) * (not refused)
        reason = {"error": caller.secrets.told(fault), "refused": refused}
        records = self._logged([caller.record(item, repeat) | reason for repeat in lacking])
        if not faults.is_about_the_item(fault):
            remedy = "Check the judge's settings." if refused else 'Check that the server is up, and "api_base".'
            self.last_failure[judge] = _failure(caller, fault, remedy)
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
