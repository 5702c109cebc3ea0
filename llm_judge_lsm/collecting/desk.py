"""Asking in several rounds, each of which depends on the last, into logs that share one cap on cost."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from llm_judge_lsm.core.progress import unwatched

from . import log
from .collect import run_in_a_thread
from .job import Job, Terms
from .judge import Item, Judge
from .log import Record
from .receipt import Collection


class CappedError(Exception):
    """The cap does not allow the next call."""


class Desk:
    """Whatever its logs hold is not asked again, so a search that is started anew goes on where it stopped."""

    def __init__(self, logs: Sequence[Path], terms: Terms) -> None:
        self.calls = 0
        self.is_closed = False  # then only what the logs hold can be had
        self.set_aside = 0.0  # dollars of the cap, which are kept for later
        self._logs, self._terms = logs, replace(terms, repeats=1, keep_going=True)

    @property
    def cost(self) -> float:
        return sum(map(_cost_of, self._logs))

    def estimate(self, judge: Judge, items: Sequence[Item], path: Path) -> Collection:
        return Job(items, [judge], path, self._terms).estimate

    def ask(self, judge: Judge, items: Sequence[Item], path: Path) -> dict[str, Record]:
        """The judge's last record on each item."""
        terms = self._terms
        if terms.max_cost:
            left = terms.max_cost - self.set_aside - self.cost + _cost_of(path)
            terms = replace(terms, max_cost=max(left, 1e-12))
        with log.Writer(path) as writer, unwatched():
            job = Job(items, [judge], path, terms)
            if job.estimate.calls and self.is_closed:
                raise CappedError
            receipt = run_in_a_thread(job.run(writer)) if job.estimate.calls else Collection(path)
        self.calls += receipt.calls
        if receipt.capped:
            raise CappedError
        return log.last_verdicts(path, judge.name)


def _cost_of(path: Path) -> float:
    return sum(record.get("cost", 0) for record in log.stored_records(path))
