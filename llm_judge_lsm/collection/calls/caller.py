"""One judge's calls. This is the only module that touches litellm."""

import os
import time
import warnings
from collections.abc import Sequence
from typing import Any

from llm_judge_lsm.basics.require import require_choice
from llm_judge_lsm.basics.words import quote
from llm_judge_lsm.collection.log import Record
from llm_judge_lsm.collection.questions.items import Item
from llm_judge_lsm.collection.questions.judge import Judge, by_system
from llm_judge_lsm.collection.replies import difficulty_of, parse_reply
from llm_judge_lsm.collection.token_scores import Token, token_score
from llm_judge_lsm.errors import InputError, JudgeWarning

from . import faults

MOST_CHOICES = 8
TIMEOUT = 120
CHARACTERS_PER_TOKEN = 4  # counting exactly would download a tokenizer
USUAL_REPLY_TOKENS = 100
LOGPROBS = ("logprobs", "top_logprobs")  # asked for only where the model gives them
RIVAL_TOKENS = 5
PASSED_THROUGH = ("top_k", "min_p", "repetition_penalty", "extra_body", "mock_response")


def _litellm() -> Any:
    for switch, value in {"LITELLM_LOCAL_MODEL_COST_MAP": "True", "LITELLM_MODE": "PRODUCTION"}.items():
        os.environ.setdefault(switch, value)  # else its import downloads prices and reads .env
    warnings.filterwarnings("ignore", ".*`ReadOnly` qualifier", UserWarning)  # pydantic, on litellm's own types
    import litellm

    litellm.suppress_debug_info = True
    litellm.utils.custom_llm_setup()  # else it learns of custom providers only at its first call
    return litellm


class Caller:
    def __init__(self, judge: Judge, secrets: faults.Secrets) -> None:
        self.judge, self.secrets, self.litellm = judge, secrets, _litellm()
        try:
            self.model, self.provider = self.litellm.get_llm_provider(judge.model)[:2]
        except self.litellm.BadRequestError:
            raise InputError(
                f'Unknown model {quote(judge.model)}. Name its provider first, as in "openai/{judge.model}", which '
                "also suits any server that speaks OpenAI's protocol."
            ) from None
        supported = self.litellm.get_supported_openai_params(self.model, self.provider) or []
        self._require_sent(supported)
        self.most_choices = MOST_CHOICES if "n" in supported and "seed" not in judge.parameters else 1
        able = self.litellm.supports_response_schema(self.model, self.provider)
        self.structured = able if judge.structured is None else judge.structured
        self.prices = self._prices()
        self.logprobs = {name: judge.parameters[name] for name in LOGPROBS if name in judge.parameters}
        if self.logprobs and "logprobs" not in supported:
            self._go_without_logprobs()
        elif self.logprobs.get("logprobs") and "top_logprobs" in supported:
            self.logprobs.setdefault("top_logprobs", RIVAL_TOKENS)

    async def ask(self, item: Item, repeats: Sequence[int]) -> list[Record]:
        """A record for each reply that came back, which may be fewer than were asked for."""
        judge = self.judge
        repeats = [own for own in repeats if judge.order(own) == judge.order(repeats[0])][: self.most_choices]
        parameters = judge.parameters_for(item.name, repeats[0])
        parameters = {name: own for name, own in parameters.items() if name not in LOGPROBS}
        parameters |= self.logprobs
        ours: dict[str, Any] = {"n": len(repeats)} if len(repeats) > 1 else {}
        ours |= {"response_format": judge.response_format()} if self.structured else {}
        started = time.monotonic()
        try:
            response = await self.litellm.acompletion(
                model=judge.model,
                messages=judge.messages(item.fields(judge.placeholders), repeats[0]),
                **{"timeout": TIMEOUT, **judge.connection, **parameters, **ours},
                **{"num_retries": 0, "max_retries": 0, "drop_params": False},
                **{"caching": False, "cache": {"no-cache": True, "no-store": True}},
            )
        except Exception as fault:
            if "n" in ours and faults.names(fault, "n", "candidateCount", "candidate_count", "choices"):
                self.most_choices = 1
            elif (
                "response_format" in ours
                and not judge.structured
                and faults.names(fault, "response_format", "json_schema")
            ):
                self.structured = False
            elif parameters.get("logprobs") and faults.names(fault, *LOGPROBS):
                self._go_without_logprobs()
            else:
                raise
            return await self.ask(item, repeats)
        if not (choices := response.choices[: len(repeats)]):
            raise self.litellm.InternalServerError("The reply held no choices.", self.provider, self.model)
        if len(choices) < len(repeats):
            self.most_choices = len(choices)
        spent = self._spent(response, len(choices)) | {"latency": round(time.monotonic() - started, 3)}
        return [
            self.record(item, repeat) | self._read(choice, repeat) | spent
            for repeat, choice in zip(repeats, choices, strict=False)
        ]

    def record(self, item: Item, repeat: int) -> Record:
        record = {"kind": "verdict", "item": item.name, "judge": self.judge.name, "repeat": repeat, "verdict": None}
        return record | ({"order": order} if (order := self.judge.order(repeat)) else {})

    def estimate(self, item: Item, choices: float) -> float | None:
        """Dollars for one call, if the price is known."""
        if self.prices is None:
            return None
        judge = self.judge
        characters = sum(len(message["content"]) for message in judge.messages(item.fields(judge.placeholders)))
        reply = judge.parameters.get("max_tokens", judge.parameters.get("max_completion_tokens", USUAL_REPLY_TOKENS))
        return self.prices[0] * (characters / CHARACTERS_PER_TOKEN + 10) + self.prices[1] * reply * choices

    def _go_without_logprobs(self) -> None:
        if self.logprobs.get("logprobs"):
            said = f"The model {quote(self.judge.model)} gives no token probabilities, so its verdicts have no score."
            warnings.warn(said, JudgeWarning, stacklevel=2)
        self.logprobs = {}

    def _read(self, choice: Any, repeat: int) -> Record:
        reply, cut_short = self.secrets.hidden(choice.message.content or ""), choice.finish_reason == "length"
        verdict = parse_reply(reply, self.judge.classes, cut_short)
        record: Record = {"verdict": by_system(verdict, self.judge.order(repeat)), "reply": reply}
        if verdict and (score := token_score(_tokens(choice), verdict, self.judge)) is not None:
            record["score"] = score
        if self.judge.difficulty and (difficulty := difficulty_of(reply)):
            record["difficulty"] = difficulty
        return record | ({"cut_short": True} if cut_short else {})

    def _spent(self, response: Any, choices: int) -> Record:
        """Each reply's part of its call's tokens and cost."""
        usage, cost = getattr(response, "usage", None), response._hidden_params.get("response_cost")
        if not (usage and usage.total_tokens):
            return {}
        if not cost and self.prices:
            cost = self.prices[0] * usage.prompt_tokens + self.prices[1] * usage.completion_tokens
        return {"tokens": usage.total_tokens / choices} | ({"cost": cost / choices} if cost or self.prices else {})

    def _prices(self) -> tuple[float, float] | None:
        known = self.judge.connection
        if "input_cost_per_token" not in known:
            table = self.litellm.model_cost
            known = table.get(f"{self.provider}/{self.model}") or table.get(self.model) or {}
        if known.get("input_cost_per_token") is None:
            return None
        return known["input_cost_per_token"], known.get("output_cost_per_token") or 0

    def _require_sent(self, supported: list[str]) -> None:
        """A parameter that litellm would reject or drop must not pass: two temperatures would become one judge."""
        standard = self.litellm.OPENAI_CHAT_COMPLETION_PARAMS

        def sent(**parameters: Any) -> Any:
            return self.litellm.utils.get_optional_params(self.model, custom_llm_provider=self.provider, **parameters)

        for name, value in self.judge.parameters.items():
            if name in LOGPROBS:
                continue
            if name not in (*supported, *standard, *PASSED_THROUGH):
                require_choice("setting", name, sorted({*supported, *PASSED_THROUGH[:-1]} or standard))
            try:
                dropped = name not in PASSED_THROUGH and self.litellm.drop_params and sent(**{name: value}) == sent()
                sent(**{name: value})
            except self.litellm.BadRequestError:
                dropped = True
            if dropped:
                raise InputError(
                    f"The model {quote(self.judge.model)} does not accept {name} = {value!r}. Remove that, or give "
                    "this model a [[judges]] table of its own."
                )


def _tokens(choice: Any) -> list[Token]:
    given = choice.model_dump(warnings=False).get("logprobs") if getattr(choice, "logprobs", None) else None
    return [
        Token(own["token"], {rival["token"]: rival["logprob"] for rival in [own, *(own.get("top_logprobs") or ())]})
        for own in (isinstance(given, dict) and given.get("content")) or ()
    ]
