"""How fast, and for how much, calls may be made."""

import asyncio
import time


class Pace:
    """A rate limit, and the pause that a server asks for."""

    def __init__(self, per_minute: float | None) -> None:
        self._gap, self._next, self._paused_until = 60 / per_minute if per_minute else 0, 0.0, 0.0

    def pause(self, seconds: float) -> None:
        self._paused_until = max(self._paused_until, time.monotonic() + seconds)

    async def turn(self) -> None:
        while (wait := max(self._next, self._paused_until) - time.monotonic()) > 0:
            await asyncio.sleep(wait)
        self._next = time.monotonic() + self._gap


class Budget:
    """A cap on cost. Each call holds what it may cost until its real cost is known."""

    def __init__(self, cap: float | None, spent: float, dearest_reply: dict[str, float]) -> None:
        self._dearest_reply = dearest_reply  # by judge, in earlier runs
        self.cap, self.spent, self._held, self._calls = cap, spent, 0.0, 0
        self._overrun: dict[str, float] = {}  # by judge, the most that a call has cost for each estimated dollar
        self._dearest: dict[str, float] = {}
        self._settled = asyncio.Event()

    async def hold(self, judge: str, estimate: float, choices: int) -> float | None:
        """The sum now held, or None if the cap does not allow the call. A judge's first call goes alone."""
        while self.cap is not None:
            amount = max(
                estimate * self._overrun.get(judge, 1),
                self._dearest.get(judge, choices * self._dearest_reply.get(judge, 0)),
            )
            if self.spent + amount > self.cap * (1 + 1e-9):
                return None
            if not self._calls or (judge in self._overrun and self.spent + self._held + 2 * amount <= self.cap):
                self._held, self._calls = self._held + 2 * amount, self._calls + 1
                return 2 * amount
            self._settled.clear()
            await self._settled.wait()
        self._calls += 1
        return 0

    def settle(self, judge: str, held: float, estimate: float, cost: float | None) -> None:
        self._held, self._calls, self.spent = self._held - held, self._calls - 1, self.spent + (cost or 0)
        if cost is not None:
            self._overrun[judge] = max(self._overrun.get(judge, 0), cost / estimate if estimate else 1)
            self._dearest[judge] = max(self._dearest.get(judge, 0), cost)
        self._settled.set()
