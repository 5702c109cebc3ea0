"""How much a run may ask, how fast, and for how much."""

from dataclasses import dataclass

from llm_judge_lsm.core.require import require_positive, require_whole


@dataclass(frozen=True)
class Terms:
    repeats: int = 5
    adaptive: bool = False
    concurrency: int = 8
    rate_limit: float | None = None
    max_cost: float | None = None
    dry_run: bool = False
    retry_refused: bool = False
    keep_going: bool = False

    def __post_init__(self) -> None:
        require_whole("repeats", self.repeats, 1)
        require_whole("concurrency", self.concurrency, 1)
        require_positive(rate_limit=self.rate_limit, max_cost=self.max_cost)
