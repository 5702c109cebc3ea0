"""What a call will probably cost, what it can cost at most and what it did cost, and a cap on the sum."""

import asyncio
from collections.abc import Callable
from typing import Any, NamedTuple

from .judge import REPLY_LIMITS, Judge, Messages
from .providers import LOGPROBS, OLLAMA, Model

BYTES_PER_TOKEN = 4  # counting exactly would download a tokenizer
TEMPLATE_TOKENS = 64  # the most that a chat template adds
SCHEMA_TOKENS = 700  # the most that structured output adds
USUAL_REPLY = 100  # tokens
THINKING_TOKENS = {"none": 0, "disable": 0, "minimal": 50, "low": 400, "medium": 1000, "high": 3000}  # a guess

# "Room" is the limit in tokens that a reply gets under a cap.
LEAST_ROOM = 1000
MOST_ROOM = 32_000
HEADROOM = 4  # times the length of the replies so far


class Bid(NamedTuple):
    """What a call under a cap asks of the budget."""

    prompt_dollars: float  # at most
    dollars_per_token: float  # for one more token in each of its replies
    least_room: int  # below which the call is not worth making
    most_room: int

    def dollars(self, room: int) -> float:
        return self.prompt_dollars + self.dollars_per_token * room

    def room_within(self, dollars: float) -> int | None:
        """How many tokens of reply these dollars buy, or None if replies are free."""
        if not self.dollars_per_token:
            return None
        return min(self.most_room, int((dollars - self.prompt_dollars) / self.dollars_per_token))


class Hold(NamedTuple):
    """The money that is set aside for a call, and the room that it buys."""

    dollars: float = 0
    room: int | None = None


class Pricing:
    """One judge's prices, in dollars a token, and the length of its replies."""

    def __init__(self, judge: Judge, model: Model) -> None:
        self._user_gave_prices = "input_cost_per_token" in judge.connection
        prices = judge.connection if self._user_gave_prices else model.facts
        is_local = model.provider in OLLAMA and "cloud" not in model.name
        self.input_price: float | None = prices.get("input_cost_per_token", 0 if is_local else None)
        self.output_price: float = max(
            prices.get("output_cost_per_token") or 0, prices.get("output_cost_per_reasoning_token") or 0
        )

        self.limit_name = next((name for name in REPLY_LIMITS if name in judge.parameters), REPLY_LIMITS[0])
        limit = judge.parameters.get(self.limit_name, 0)
        self._user_limit: int | None = limit if limit > 0 else None
        self.ceiling: int = self._user_limit or min(model.facts.get("max_output_tokens") or MOST_ROOM, MOST_ROOM)

        parameters = {name: value for name, value in judge.parameters.items() if name not in LOGPROBS}
        self._thinking_budget = _thinking_budget(model.as_sent(parameters) or {})
        self.thinking_tokens = _guess_thinking_tokens(judge, model, self._thinking_budget)
        if judge.reply_tokens:
            usual_reply = judge.reply_tokens
        elif self._user_limit and not self.thinking_tokens:
            usual_reply = self._user_limit
        else:
            usual_reply = self.thinking_tokens + USUAL_REPLY
        self._usual_reply = min(usual_reply, self.ceiling)
        self.longest_reply = 0

    @property
    def is_known(self) -> bool:
        return self.input_price is not None

    def estimate(self, messages: Messages, choices: float) -> float | None:
        if self.input_price is None:
            return None
        return self.input_price * prompt_tokens(messages) + self.output_price * self._usual_reply * choices

    def bid(self, messages: Messages, choices: int, structured: bool) -> Bid:
        most_prompt_tokens = _bytes_in(messages) + TEMPLATE_TOKENS  # no tokenizer makes more than a token of a byte
        if structured:
            most_prompt_tokens += SCHEMA_TOKENS
        short_reply = min(self._usual_reply, self.thinking_tokens + USUAL_REPLY)
        least_room = max(short_reply, self.longest_reply, self._thinking_budget + USUAL_REPLY)
        long_reply = HEADROOM * max(self._usual_reply, self.longest_reply)
        most_room = self._user_limit or max(self._thinking_budget + LEAST_ROOM, long_reply)
        return Bid(
            prompt_dollars=(self.input_price or 0) * most_prompt_tokens,
            dollars_per_token=self.output_price * choices,
            least_room=int(min(least_room, self.ceiling)),
            most_room=int(min(most_room, self.ceiling)),
        )

    def spent_per_reply(self, response: Any, choices: int) -> dict[str, float]:
        """Each reply's part of its call's tokens and cost. Some servers count thinking only in the total."""
        usage = getattr(response, "usage", None)
        if not (usage and usage.total_tokens):
            return {}
        written = max(usage.completion_tokens, usage.total_tokens - usage.prompt_tokens)
        uncounted = written - usage.completion_tokens
        self.longest_reply = max(self.longest_reply, written // choices)

        totals = {"tokens": usage.prompt_tokens + written}
        if reasoning_tokens := getattr(usage.completion_tokens_details, "reasoning_tokens", 0) or uncounted:
            totals["reasoning_tokens"] = reasoning_tokens
        reported_cost = response._hidden_params.get("response_cost")
        if self.input_price is not None and (self._user_gave_prices or not reported_cost or uncounted):
            totals["cost"] = self.input_price * usage.prompt_tokens + self.output_price * written
        elif reported_cost:
            totals["cost"] = reported_cost
        return {name: total / choices for name, total in totals.items()}


class Budget:
    """A cap on cost. A call holds the most that it can cost, and its replies are limited to what that buys."""

    def __init__(self, cap: float | None, spent: float, dearest_reply: dict[str, float]) -> None:
        self._cap = cap
        self._spent = spent
        self._held = 0.0
        self._open_calls = 0
        self._dearest_reply = dict(dearest_reply)  # by judge
        self._margin: dict[str, float] = {}  # by judge, once it has replied; above 1 if it billed more than was held
        self._a_call_settled = asyncio.Event()

    async def hold(self, judge: str, make_bid: Callable[[], Bid], choices: int) -> Hold | None:
        """None if the cap does not allow the call. A judge's first call goes alone, and so do the last ones."""
        if self._cap is None:
            self._open_calls += 1
            return Hold()
        while True:
            bid = make_bid()
            unspent = self._cap * (1 + 1e-9) - self._spent
            dearest_so_far = choices * self._dearest_reply.get(judge, 0)
            if max(bid.dollars(bid.least_room), dearest_so_far) > unspent:
                return None
            wanted = max(bid.dollars(bid.most_room), dearest_so_far) * self._margin.get(judge, 1)
            fits_beside_others = judge in self._margin and self._held + wanted <= unspent
            if fits_beside_others or not self._open_calls:
                hold = Hold(min(wanted, unspent), bid.room_within(unspent))
                self._held += hold.dollars
                self._open_calls += 1
                return hold
            self._a_call_settled.clear()
            await self._a_call_settled.wait()

    def settle(self, judge: str, hold: Hold, cost: float | None, replies: int) -> None:
        self._held -= hold.dollars
        self._open_calls -= 1
        self._spent += cost or 0
        if cost is not None and replies:
            self._margin[judge] = 2 if cost > hold.dollars else self._margin.get(judge, 1)
            self._dearest_reply[judge] = max(self._dearest_reply.get(judge, 0), cost / replies)
        self._a_call_settled.set()


def add_costs(total: float | None, cost: float | None) -> float | None:
    """One unknown cost makes the total unknown."""
    return None if total is None or cost is None else total + cost


def prompt_tokens(messages: Messages) -> float:
    """An estimate from the bytes, as text that is not Latin takes about a token a character."""
    return _bytes_in(messages) / BYTES_PER_TOKEN + 10


def _bytes_in(messages: Messages) -> int:
    return sum(len(message["content"].encode(errors="replace")) for message in messages)


def _thinking_budget(sent: dict[str, Any]) -> int:
    thinking = sent.get("thinking") or sent.get("thinkingConfig")
    if not isinstance(thinking, dict):
        return 0
    return max(0, thinking.get("budget_tokens") or thinking.get("thinkingBudget") or 0)


def _guess_thinking_tokens(judge: Judge, model: Model, budget: int) -> int:
    """Reasoning models think unless told otherwise. Claude waits to be asked, but where litellm knows better."""
    facts = model.facts
    thinking = judge.parameters.get("thinking")
    always_thinks = facts.get("thinking_always_on") and not facts.get("supports_between_tools_thinking")
    is_off = isinstance(thinking, dict) and (thinking.get("type") == "disabled" or thinking.get("budget_tokens") == 0)
    if is_off and not always_thinks:
        return 0
    thinks_unasked = facts.get("thinking_always_on") or facts.get("thinking_on_by_default")
    thinks_unasked = thinks_unasked or (facts.get("supports_reasoning") and "claude" not in model.name)
    default_effort = facts.get("default_reasoning_effort", "medium") if thinking or thinks_unasked else "none"
    effort = str(judge.parameters.get("reasoning_effort", default_effort))
    if always_thinks and THINKING_TOKENS.get(effort) == 0:
        effort = "low"
    tokens = THINKING_TOKENS.get(effort, THINKING_TOKENS["high"])
    return min(tokens, budget) if budget else tokens
