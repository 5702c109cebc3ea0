"""What a run of `collect` did, or would do."""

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
    _criteria: tuple[str, ...] = ()
    _of_categories: bool = False

    def __fspath__(self) -> str:
        return str(self.path)

    @property
    def _work(self) -> str:
        price = "at an unknown price" if self.cost is None else f"for {'about ' * self.dry_run}{dollars(self.cost)}"
        return f"{count(self.verdicts, 'verdict')} in {count(self.calls, 'call')}, {price}"

    def __repr__(self) -> str:
        work = self._work
        if self.dry_run:
            return "\n".join(filter(None, [self._about, wrap(f"Would ask for up to {work}. Nothing was sent.")]))
        if not (self.calls or self.lacking or self.refused):
            return wrap(f"{printable(self.path)} already holds every verdict. Nothing was asked.")
        remarks = {
            f"Added to {printable(self.path)}: {work}.": True,
            f"Replies that held no verdict: {self.unreadable:,}. They count as missing, and are kept.": self.unreadable,
            self._example: self.unreadable and self._example,
            f"Refused by a model: {self.refused:,}. The log says why; `retry_refused=True` asks again.": self.refused,
            "Stopped at the cost cap, which counts all that the log has cost. Raise `max_cost=` to go on.": self.capped,
            f"Still lacking: {self.lacking:,}. Run the same command again for them.": self.lacking and not self.capped,
        }
        return "\n".join(wrap(remark) for remark, holds in remarks.items() if holds)
