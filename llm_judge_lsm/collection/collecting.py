"""`collect` and its async twin."""

import asyncio
import contextlib
import math
import threading
import warnings
from collections import Counter
from collections.abc import Coroutine, Iterator
from pathlib import Path
from typing import Any, TypeVar

from llm_judge_lsm.basics.progress import progress_bar
from llm_judge_lsm.basics.require import require_positive, require_whole
from llm_judge_lsm.basics.words import listing
from llm_judge_lsm.basics.writing import PathLike
from llm_judge_lsm.core.schema import Columns
from llm_judge_lsm.errors import InputError, JudgeWarning

from . import log
from .calls.caller import Caller
from .calls.faults import Secrets
from .calls.runner import Runner, Task
from .calls.throttle import Budget, Pace
from .ledger import Ledger, first_few
from .questions.grid import read_judges
from .questions.items import read_items
from .receipt import Collection

T = TypeVar("T")


async def acollect(
    items: Any,
    judges: Any,
    *,
    out: PathLike,
    repeats: int = 5,
    adaptive: bool = False,
    concurrency: int = 8,
    rate_limit: float | None = None,
    max_cost: float | None = None,
    dry_run: bool = False,
    retry_refused: bool = False,
    columns: Columns | None = None,
    encoding: str | None = None,
) -> Collection:
    """Ask every judge about every item `repeats` times, and append each verdict to the log. Run again, it resumes.

    items: a table or a file with an "item" column. `columns` and `encoding` are as for `read`.
    judges: a TOML file, or a dict like it, as docs/collect.md describes.
    adaptive: stop repeating an item once a judge's first verdicts agree.
    concurrency, rate_limit: the most calls at once, and in a minute.
    max_cost: the most that the log may cost, in dollars, over all its runs.
    dry_run: only estimate the calls and their cost.
    retry_refused: ask again about items that a model refused.
    """
    require_whole("repeats", repeats, 1)
    require_whole("concurrency", concurrency, 1)
    require_positive(rate_limit=rate_limit, max_cost=max_cost)
    grid = read_judges(judges)
    rows, doubts = read_items(items, grid, columns or {}, encoding)
    for doubt in doubts:
        warnings.warn(doubt, JudgeWarning, stacklevel=2)
    path = Path(out).expanduser()
    with contextlib.nullcontext() if dry_run else log.Writer(path) as writer:
        ledger = Ledger(path, log.stored(path), retry_refused)
        introductions = ledger.admit(grid, rows, first_few(repeats) if adaptive else None)
        secrets = Secrets(grid)
        callers = [Caller(judge, secrets) for judge in grid]
        if max_cost and (unpriced := {caller.judge.model for caller in callers if caller.prices is None}):
            raise InputError(
                f"`max_cost=` needs prices, and that of {listing(sorted(unpriced))} is unknown. Give the judges "
                '"input_cost_per_token" and "output_cost_per_token", in dollars.'
            )

        def tasks() -> Iterator[Task]:
            every = ((item, own, ledger.slots(item, own.judge, repeats)) for item in rows for own in callers)
            return (task for task in every if task[2].lacking())

        expected = _estimated(tasks(), Collection(path, dry_run=True))
        if writer is None:
            return expected
        writer.write(*introductions)
        outcome, budget = Collection(path), Budget(max_cost, ledger.cost, ledger.answered)
        with progress_bar("Collecting", expected.verdicts) as bar:
            await Runner(writer, outcome, budget, Pace(rate_limit), ledger.answered, bar).run(tasks(), concurrency)
        if outcome.capped:
            outcome.lacking = expected.verdicts - outcome.verdicts - outcome.unreadable - outcome.refused
        return outcome


def collect(items: Any, judges: Any, *, out: PathLike, **options: Any) -> Collection:
    """The same as `acollect`, whose options it takes, for code that is not async. It works in a notebook too."""
    return _in_own_thread(acollect(items, judges, out=out, **options))


def _estimated(tasks: Iterator[Task], total: Collection) -> Collection:
    for item, caller, slots in tasks:
        by_order = Counter(caller.judge.order(repeat) for repeat in range(slots.repeats) if repeat not in slots.settled)
        verdicts, calls = by_order.total(), sum(math.ceil(own / caller.most_choices) for own in by_order.values())
        each = caller.estimate(item, verdicts / calls)
        total.verdicts, total.calls = total.verdicts + verdicts, total.calls + calls
        total.cost = None if each is None or total.cost is None else total.cost + each * calls
    return total


def _in_own_thread(work: Coroutine[Any, Any, T]) -> T:
    """A loop of its own, as the caller's may be running. Ctrl-C cancels the work, and waits for it to tidy up."""
    runner, finished = asyncio.Runner(loop_factory=asyncio.new_event_loop), threading.Event()
    loop = runner.get_loop()
    task = loop.create_task(work)

    def run() -> None:
        try:
            with runner:
                runner.run(asyncio.wait([task]))
        finally:
            finished.set()

    threading.Thread(target=run, daemon=True).start()
    try:
        while not finished.wait(0.1):
            pass
    except KeyboardInterrupt:
        with contextlib.suppress(RuntimeError):  # the loop may just have closed
            loop.call_soon_threadsafe(task.cancel)
        finished.wait()
        raise
    return task.result()
