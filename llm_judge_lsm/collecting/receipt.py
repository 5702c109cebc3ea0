"""What a run of `collect` did, or would do."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from llm_judge_lsm.core.words import count, dollars, printable, wrap


@dataclass(repr=False)
class Collection:
    """The figures of this run alone; in a dry run, estimates. It stands for its log wherever a path is wanted."""

    path: Path
    dry_run: bool = False
    calls: int = 0
    verdicts: int = 0
    unreadable: int = 0  # replies that held no verdict
    refused: int = 0  # verdicts that a model would not give, as for an item that is too long
    lacking: int = 0  # verdicts that the same command would ask for again
    cost: float | None = 0.0  # in dollars; None where a price is unknown
    capped: bool = False
    _example: str = ""  # a reply that held no verdict, and the remedy
    _about: str = ""  # who is asked about what
    _follows: bool = False  # whether the items came from another log
    _criteria: tuple[str, ...] = ()  # of the items
    _of_categories: bool = False  # whether the verdicts have no order, which a fit must be told

    def __fspath__(self) -> str:
        return str(self.path)

    def __repr__(self) -> str:
        if self.dry_run:
            estimate = wrap(f"Would ask for up to {self._workload}. Nothing was sent.")
            return f"{self._about}\n{estimate}" if self._about else estimate
        if not (self.calls or self.lacking or self.refused):
            return wrap(f"{printable(self.path)} already holds every verdict. Nothing was asked.")
        return "\n".join(map(wrap, self._remarks()))

    @property
    def _announcement(self) -> str:
        """An estimate, as it is shown when the run begins."""
        return f"{self._about}\n{wrap(f'Asking for up to {self._workload}.')}"

    @property
    def _workload(self) -> str:
        if self.cost is None:
            price = "at an unknown price"
        elif self.dry_run:
            price = f"for about {dollars(self.cost)}"
        else:
            price = f"for {dollars(self.cost)}"
        return f"{count(self.verdicts, 'verdict')} in {count(self.calls, 'call')}, {price}"

    def _remarks(self) -> Iterator[str]:
        yield f"Added to {printable(self.path)}: {self._workload}."
        if self.unreadable:
            yield f"Replies that held no verdict: {self.unreadable:,}. They count as missing, and are kept."
            if self._example:
                yield self._example
        if self.refused:
            yield f"Refused by a model: {self.refused:,}. The log says why; `retry_refused=True` asks again."
        if self.capped:
            yield "Stopped at the cost cap, which counts all that the log has cost. Raise `max_cost=` to go on."
        elif self.lacking:
            yield f"Still lacking: {self.lacking:,}. Run the same command again for them."
