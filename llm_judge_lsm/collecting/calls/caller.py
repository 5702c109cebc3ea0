"""One judge's calls."""

import time
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from llm_judge_lsm.collecting.log import Record
from llm_judge_lsm.collecting.questions.items import Item
from llm_judge_lsm.collecting.questions.judge import Judge
from llm_judge_lsm.collecting.replies import difficulty_of
from llm_judge_lsm.collecting.token_scores import Token, token_score
from llm_judge_lsm.core.words import quote, shorten
from llm_judge_lsm.errors import JudgeWarning

from . import faults
from .model import Model
from .parameters import LOGPROBS, require_sent
from .pricing import Bid, Pricing

MOST_CHOICES = 8
TIMEOUT = 120
RIVAL_TOKENS = 5
SEVERAL = ("n", "candidateCount", "candidate_count", "candidates", "candidate", "choices")
OVER_THE_CAP = "The reply was cut off, to keep within the cost cap."


class Caller:
    def __init__(self, judge: Judge, secrets: faults.Secrets) -> None:
        self.judge, self.secrets, self.model = judge, secrets, Model(judge.model)
        require_sent(judge, self.model)
        self.pricing, supported = Pricing(judge, self.model), self.model.supported
        self.most_choices = MOST_CHOICES if "n" in supported and "seed" not in judge.parameters else 1
        self.logprobs = {name: judge.parameters[name] for name in LOGPROBS if name in judge.parameters}
        if self.logprobs and "logprobs" not in supported:
            self._go_without_logprobs()
        elif self.logprobs.get("logprobs") and "top_logprobs" in supported:
            self.logprobs.setdefault("top_logprobs", RIVAL_TOKENS)

    @cached_property
    def structured(self) -> bool:
        return self.model.follows_schemas if self.judge.structured is None else self.judge.structured

    def batch(self, repeats: Sequence[int]) -> list[int]:
        """Those that the next call asks for."""
        return [own for own in repeats if self.judge.order(own) == self.judge.order(repeats[0])][: self.most_choices]

    def bid(self, item: Item, repeats: Sequence[int]) -> Bid:
        return self.pricing.bid(self.judge.messages(item, repeats[0]), len(repeats), self.structured)

    async def ask(self, item: Item, repeats: Sequence[int], room: int | None = None) -> list[Record]:
        """A record for each reply that came back, which may be fewer than were asked for. `room` limits its tokens."""
        judge, repeats, litellm = self.judge, self.batch(repeats), self.model.litellm
        parameters = judge.parameters_for(item.name, repeats[0])
        parameters = {name: own for name, own in parameters.items() if name not in LOGPROBS} | self.logprobs
        parameters |= {"n": len(repeats)} if len(repeats) > 1 else {}
        parameters |= {"response_format": judge.response_format()} if self.structured else {}
        parameters |= {self.pricing.limit_name: room} if room else {}
        started = time.monotonic()
        try:
            response = await litellm.acompletion(
                model=judge.model,
                messages=judge.messages(item, repeats[0]),
                **{"timeout": TIMEOUT, **judge.connection, **parameters},
                **{"num_retries": 0, "max_retries": 0, "drop_params": False},
                **{"caching": False, "cache": {"no-cache": True, "no-store": True}},
            )
        except Exception as fault:
            if not self._adapts_to(fault, parameters):
                raise
            return await self.ask(item, repeats, room)
        if not (choices := response.choices[: len(repeats)]) or all(map(_broke_off, choices)):
            raise litellm.InternalServerError(
                "The reply broke off, or held no choices.", self.model.provider, judge.model
            )
        if len(choices) < len(repeats) and not any(map(_refusal, choices)):
            self.most_choices = len(choices)
        spent = self.pricing.spent(response, len(choices)) | {"latency": round(time.monotonic() - started, 3)}
        cramped = self._ran_out_of(room, response)
        return [
            self.record(item, repeat) | self._read(choice, item, repeat, cramped) | spent
            for repeat, choice in zip(repeats, choices, strict=False)
        ]

    def record(self, item: Item, repeat: int) -> Record:
        record = {"kind": "verdict", "item": item.name, "judge": self.judge.name, "repeat": repeat, "verdict": None}
        return record | ({"order": order} if (order := self.judge.order(repeat)) else {})

    def _adapts_to(self, fault: Exception, sent: dict[str, Any]) -> bool:
        """Whether the server refused something that we added, and can do without."""
        if "n" in sent and faults.names(fault, *SEVERAL):
            self.most_choices = 1
        elif (
            "response_format" in sent
            and not self.judge.structured
            and faults.names(fault, "response_format", "json_schema")
        ):
            self.structured = False
        elif sent.get("logprobs") and faults.names(fault, *LOGPROBS, "Logprobs"):
            self._go_without_logprobs()
        elif "max_tokens" in sent.keys() - self.judge.parameters and faults.names(fault, "max_completion_tokens"):
            self.pricing.limit_name = "max_completion_tokens"
        else:
            return False
        return True

    def _go_without_logprobs(self) -> None:
        if self.logprobs.get("logprobs"):
            said = f"The model {quote(self.judge.model)} gives no token probabilities, so its verdicts have no score."
            warnings.warn(said, JudgeWarning, stacklevel=2)
        self.logprobs = {}

    def _ran_out_of(self, room: int | None, response: Any) -> bool:
        """Whether it was our limit that cut a reply. The next call then has more room, or is not made."""
        written = response.usage.total_tokens - response.usage.prompt_tokens if getattr(response, "usage", None) else 0
        cut = any(choice.finish_reason == "length" for choice in response.choices)
        if not (room and cut and 0.9 * room <= (written or room) and room < self.pricing.ceiling):
            return False
        self.pricing.longest = max(self.pricing.longest, room + room // 2 + 1)
        return True

    def _read(self, choice: Any, item: Item, repeat: int, cramped: bool) -> Record:
        reply = self.secrets.hidden(choice.message.content or "")
        cut_short = choice.finish_reason == "length" or _broke_off(choice)
        if why := _refusal(choice):
            return {"error": shorten(self.secrets.hidden(why), 300), "refused": True}
        if cut_short and cramped:
            return {"error": OVER_THE_CAP, "refused": False}
        record: Record = {"verdict": self.judge.verdict_in(reply, cut_short, item, repeat), "reply": reply}
        if record["verdict"] and (score := token_score(_tokens(choice), record["verdict"], self.judge)) is not None:
            record["score"] = score
        if self.judge.difficulty and (difficulty := difficulty_of(reply)):
            record["difficulty"] = difficulty
        return record | ({"cut_short": True} if cut_short else {})


def _refusal(choice: Any) -> str | None:
    """One that came with HTTP 200."""
    said = getattr(choice.message, "refusal", None) or (choice.message.provider_specific_fields or {}).get("refusal")
    if said or choice.finish_reason == "content_filter":
        return f"The model or its content filter refused: {said or _own_ending(choice) or 'content_filter'}"
    return None


def _broke_off(choice: Any) -> bool:
    return str(_own_ending(choice)).casefold() in ("error", "network_error")


def _own_ending(choice: Any) -> str | None:
    return (getattr(choice, "provider_specific_fields", None) or {}).get("native_finish_reason")


def _tokens(choice: Any) -> list[Token]:
    given = choice.model_dump(warnings=False).get("logprobs") if getattr(choice, "logprobs", None) else None
    return [
        Token(own["token"], {rival["token"]: rival["logprob"] for rival in [own, *(own.get("top_logprobs") or ())]})
        for own in (isinstance(given, dict) and given.get("content")) or ()
    ]
