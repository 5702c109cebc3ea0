"""How fast, and for how much, calls may be made."""

import asyncio
import time
from collections.abc import Callable
from typing import NamedTuple

from .pricing import Bid


class Pace:
    """A rate limit, and the pause that a server asks for."""

    def __init__(self, per_minute: float | None) -> None:
        self._gap, self._next, self._paused_until = 60 / per_minute if per_minute else 0, 0.0, 0.0

    def pause(self, seconds: float) -> None:
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    @property
    def paused(self) -> bool:
        return self._paused_until > time.monotonic()

    async def turn(self) -> None:
        while (wait := max(self._next, self._paused_until) - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self._next = time.monotonic() + self._gap


class Hold(NamedTuple):
    dollars: float = 0
    room: int | None = None  # the tokens that they buy for each reply


class Budget:
    """A cap on cost. A call holds the most that it can cost, and its replies are limited to what that buys."""

    def __init__(self, cap: float | None, spent: float, dearest_reply: dict[str, float]) -> None:
        self.cap, self.spent, self._held, self._calls = cap, spent, 0.0, 0
        self._dearest_reply = dict(dearest_reply)  # by judge
        self._margin: dict[str, float] = {}  # above 1 for a judge whose server billed more than was held
        self._settled = asyncio.Event()

    async def hold(self, judge: str, bidder: Callable[[], Bid], choices: int) -> Hold | None:
        """None if the cap does not allow the call. A judge's first call goes alone, and so do the last ones."""
        while self.cap is not None:
            bid = bidder()
            free, dearest = self.cap * (1 + 1e-9) - self.spent, choices * self._dearest_reply.get(judge, 0)
            if max(bid.prompt + bid.token * bid.least, dearest) > free:
                return None
            wanted = max(bid.prompt + bid.token * bid.most, dearest) * self._margin.get(judge, 1)
            if not self._calls or (judge in self._margin and self._held + wanted <= free):
                self._held, self._calls = self._held + min(wanted, free), self._calls + 1
                return Hold(
                    min(wanted, free), min(bid.most, int((free - bid.prompt) / bid.token)) if bid.token else None
                )
            self._settled.clear()
            await self._settled.wait()
        self._calls += 1
        return Hold()

    def settle(self, judge: str, hold: Hold, cost: float | None, replies: int) -> None:
        self._held, self._calls, self.spent = self._held - hold.dollars, self._calls - 1, self.spent + (cost or 0)
        if cost is not None and replies:
            self._margin[judge] = 2 if cost > hold.dollars else self._margin.get(judge, 1)
            self._dearest_reply[judge] = max(self._dearest_reply.get(judge, 0), cost / replies)
        self._settled.set()
