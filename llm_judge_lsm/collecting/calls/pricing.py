"""What a call will probably cost, what it can cost at most, and what it did cost."""

from typing import Any, NamedTuple

from llm_judge_lsm.collecting.questions.items import Messages
from llm_judge_lsm.collecting.questions.judge import LIMITS, Judge

from .model import OLLAMA, Model

BYTES_PER_TOKEN = 4  # counting exactly would download a tokenizer
FRAMING, SCHEMA = 64, 700  # the most tokens that a chat template adds, and that structured output does
USUAL_REPLY = 100
THINKING = {"none": 0, "disable": 0, "minimal": 50, "low": 400, "medium": 1000, "high": 3000}  # a guess, by effort
LEAST_ROOM, MOST_ROOM, HEADROOM = 1000, 32_000, 4


class Bid(NamedTuple):
    """A call under a cap."""

    prompt: float  # dollars, at most
    token: float  # dollars for one more token in each of its replies
    least: int  # tokens for a reply, below which the call is not worth making
    most: int


def prompt_tokens(messages: Messages) -> float:
    """Text that is not Latin takes about a token a character."""
    return _bytes(messages) / BYTES_PER_TOKEN + 10


def _bytes(messages: Messages) -> int:
    return sum(len(message["content"].encode(errors="replace")) for message in messages)


class Pricing:
    def __init__(self, judge: Judge, model: Model) -> None:
        self._own_prices = "input_cost_per_token" in judge.connection
        known = judge.connection if self._own_prices else model.facts
        free = 0 if model.provider in OLLAMA and "cloud" not in model.name else None
        self.input: float | None = known.get("input_cost_per_token", free)
        self.output: float = max(known.get(f"output_cost_per_{own}") or 0 for own in ("token", "reasoning_token"))
        self.limit_name = next((name for name in LIMITS if name in judge.parameters), LIMITS[0])
        own_limit = judge.parameters.get(self.limit_name, 0)
        self.limit: int | None = own_limit if own_limit > 0 else None
        self.ceiling: int = self.limit or min(model.facts.get("max_output_tokens") or MOST_ROOM, MOST_ROOM)
        self.reserved = _thinking_budget(model.sent(judge.parameters) or {})
        self.thinking = _thinking(judge, model, self.reserved)
        usual = judge.reply_tokens or self.thinking + (USUAL_REPLY if self.thinking or not self.limit else self.limit)
        self.usual, self.longest = min(usual, self.ceiling), 0

    def estimate(self, messages: Messages, choices: float) -> float | None:
        if self.input is None:
            return None
        return self.input * prompt_tokens(messages) + self.output * self.usual * choices

    def bid(self, messages: Messages, choices: int, structured: bool) -> Bid:
        """No tokenizer makes more than a token of a byte."""
        tokens = _bytes(messages) + FRAMING + SCHEMA * structured
        least = max(min(self.usual, self.thinking + USUAL_REPLY), self.longest, self.reserved + USUAL_REPLY)
        most = self.limit or max(LEAST_ROOM, self.reserved + LEAST_ROOM, HEADROOM * max(self.usual, self.longest))
        return Bid(
            (self.input or 0) * tokens, self.output * choices, *(int(min(n, self.ceiling)) for n in (least, most))
        )

    def spent(self, response: Any, choices: int) -> dict[str, float]:
        """Each reply's part of its call's tokens and cost. Some servers count thinking only in the total."""
        usage, cost = getattr(response, "usage", None), response._hidden_params.get("response_cost")
        if not (usage and usage.total_tokens):
            return {}
        written = max(usage.completion_tokens, usage.total_tokens - usage.prompt_tokens)
        self.longest = max(self.longest, written // choices)
        if self.input is not None and (self._own_prices or not cost or written > usage.completion_tokens):
            cost = self.input * usage.prompt_tokens + self.output * written
        thought = getattr(usage.completion_tokens_details, "reasoning_tokens", 0) or written - usage.completion_tokens
        whole = {"tokens": usage.prompt_tokens + written, "reasoning_tokens": thought or None}
        whole["cost"] = cost if cost or self.input is not None else None
        return {name: value / choices for name, value in whole.items() if value is not None}


def _thinking_budget(sent: dict[str, Any]) -> int:
    asked = sent.get("thinking") or sent.get("thinkingConfig")
    return max(0, asked.get("budget_tokens") or asked.get("thinkingBudget") or 0) if isinstance(asked, dict) else 0


def _thinking(judge: Judge, model: Model, budget: int) -> int:
    """Claude thinks only when asked to; other reasoning models do unless told otherwise."""
    asked = judge.parameters.get("thinking")
    if isinstance(asked, dict) and (asked.get("type") == "disabled" or asked.get("budget_tokens") == 0):
        return 0
    by_default = asked or (model.facts.get("supports_reasoning") and "claude" not in model.name)
    usual = model.facts.get("default_reasoning_effort", "medium") if by_default else "none"
    tokens = THINKING.get(str(judge.parameters.get("reasoning_effort", usual)), THINKING["high"])
    return min(tokens, budget) if budget else tokens
