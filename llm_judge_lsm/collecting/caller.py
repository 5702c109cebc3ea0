"""One judge's calls: from a request to a record for each reply, with its verdict and how sure the model was."""

import math
import re
import time
import warnings
from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property
from itertools import takewhile
from typing import Any, NamedTuple

from llm_judge_lsm.core.answer import USUAL, AnswerKind
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.words import quote, shorten
from llm_judge_lsm.errors import JudgeWarning

from .judge import Item, Judge
from .log import Record
from .pricing import Bid, Pricing
from .providers import LOGPROBS, FailedCall, Model, Secrets, require_accepted_parameters
from .replies import difficulty_of, parse_reply
from .replies.reply_scales import scale_of

MOST_CHOICES = 8  # replies in one call
TIMEOUT = 120
TOP_LOGPROBS = 5
MOST_TOKENS_TRIED = 20  # of those that spell the verdict, from the end
NAMES_FOR_N = ("n", "candidateCount", "candidate_count", "candidates", "candidate", "choices")
BROKE_OFF = re.compile("error|abort|cancel|timeout|insufficient|malformed", re.IGNORECASE)  # litellm says "stop"
OVER_THE_CAP = "The reply was cut off, to keep within the cost cap."


class Caller:
    def __init__(self, judge: Judge, secrets: Secrets) -> None:
        self.judge = judge
        self.secrets = secrets
        self.model = Model(judge.model)
        require_accepted_parameters(judge, self.model)
        self.pricing = Pricing(judge, self.model)
        supported = self.model.supported
        self.most_choices = MOST_CHOICES if "n" in supported and "seed" not in judge.parameters else 1
        self._logprobs = {name: judge.parameters[name] for name in LOGPROBS if name in judge.parameters}
        if self._logprobs and "logprobs" not in supported:
            self._go_without_logprobs()
        elif self._logprobs.get("logprobs") and "top_logprobs" in supported:
            self._logprobs.setdefault("top_logprobs", TOP_LOGPROBS)

    @cached_property
    def structured(self) -> bool:
        return self.model.follows_schemas if self.judge.structured is None else self.judge.structured

    def batch(self, repeats: Sequence[int]) -> list[int]:
        """The repeats that the next call asks for. They all show a pair in the same order."""
        order = self.judge.order(repeats[0])
        return [repeat for repeat in repeats if self.judge.order(repeat) == order][: self.most_choices]

    def bid(self, item: Item, repeats: Sequence[int]) -> Bid:
        return self.pricing.bid(self.judge.messages(item, repeats[0]), len(repeats), self.structured)

    async def ask(self, item: Item, repeats: Sequence[int], room: int | None = None) -> list[Record]:
        """A record for each reply that came back, which may be fewer than were asked for. `room` limits its tokens."""
        repeats = self.batch(repeats)
        parameters = self._parameters(item, repeats, room)
        started = time.monotonic()
        try:
            response = await self._complete(item, repeats[0], parameters)
        except Exception as error:
            if not self._adapt_to(FailedCall(error), parameters):
                raise
            return await self.ask(item, repeats, room)
        choices = response.choices[: len(repeats)]
        if not choices or all(map(_broke_off, choices)):
            raise self.model.litellm.InternalServerError(
                "The reply broke off, or held no choices.", self.model.provider, self.judge.model
            )
        if len(choices) < len(repeats) and not any(map(_refusal, choices)):
            self.most_choices = len(choices)
        spent = self.pricing.spent_per_reply(response, len(choices))
        spent["latency"] = round(time.monotonic() - started, 3)
        cut_by_the_cap = False
        if room and self._ran_out_of(room, response):  # the next call has more room, or is not made
            cut_by_the_cap = True
            self.pricing.longest_reply = max(self.pricing.longest_reply, room + room // 2 + 1)
        return [
            self.blank_record(item, repeat) | self._read_choice(choice, item, repeat, cut_by_the_cap) | spent
            for repeat, choice in zip(repeats, choices, strict=False)
        ]

    def blank_record(self, item: Item, repeat: int) -> Record:
        record = {"kind": "verdict", "item": item.name, "judge": self.judge.name, "repeat": repeat, "verdict": None}
        if order := self.judge.order(repeat):
            record["order"] = order
        return record

    def _parameters(self, item: Item, repeats: Sequence[int], room: int | None) -> dict[str, Any]:
        of_the_judge = self.judge.parameters_for(item.name, repeats[0])
        parameters = {name: value for name, value in of_the_judge.items() if name not in LOGPROBS} | self._logprobs
        if len(repeats) > 1:
            parameters["n"] = len(repeats)
        if self.structured:
            parameters["response_format"] = self.judge.response_format()
        if room:
            parameters[self.pricing.limit_name] = room
        return parameters

    async def _complete(self, item: Item, repeat: int, parameters: dict[str, Any]) -> Any:
        settings = {"timeout": TIMEOUT} | self.judge.connection | parameters
        return await self.model.complete(
            messages=self.judge.messages(item, repeat),
            **settings,
            num_retries=0,
            max_retries=0,
            drop_params=False,
            caching=False,
            cache={"no-cache": True, "no-store": True},
        )

    def _adapt_to(self, failure: FailedCall, sent: dict[str, Any]) -> bool:
        """If the server refused something that we added and can do without, leaves it out and returns True."""
        added_a_schema = "response_format" in sent and not self.judge.structured
        added_a_limit = "max_tokens" in sent and "max_tokens" not in self.judge.parameters
        if "n" in sent and failure.refused_parameter(*NAMES_FOR_N):
            self.most_choices = 1
        elif added_a_schema and failure.refused_parameter("response_format", "json_schema"):
            self.structured = False
        elif sent.get("logprobs") and failure.refused_parameter(*LOGPROBS, "Logprobs"):
            self._go_without_logprobs()
        elif added_a_limit and failure.refused_parameter("max_completion_tokens"):
            self.pricing.limit_name = "max_completion_tokens"
        else:
            return False
        return True

    def _go_without_logprobs(self) -> None:
        if self._logprobs.get("logprobs"):
            text = f"The model {quote(self.judge.model)} gives no token probabilities, so its verdicts have no score."
            warnings.warn(text, JudgeWarning, stacklevel=2)
        self._logprobs = {}

    def _ran_out_of(self, room: int, response: Any) -> bool:
        """Whether it was our limit that cut a reply, and not the model's or the user's."""
        usage = getattr(response, "usage", None)
        written = usage.total_tokens - usage.prompt_tokens if usage else 0
        was_cut = any(choice.finish_reason == "length" for choice in response.choices)
        filled_the_room = not written or written >= 0.9 * room
        return was_cut and filled_the_room and room < self.pricing.ceiling

    def _read_choice(self, choice: Any, item: Item, repeat: int, cut_by_the_cap: bool) -> Record:
        reply = self.secrets.redact(choice.message.content or "")
        cut_short = choice.finish_reason == "length" or _broke_off(choice)
        if refusal := _refusal(choice):
            return {"error": shorten(self.secrets.redact(refusal), 300), "refused": True}
        if cut_short and cut_by_the_cap:
            return {"error": OVER_THE_CAP, "refused": False}
        verdict = self.judge.verdict_in(reply, cut_short, item, repeat)
        record: Record = {"verdict": verdict, "reply": reply}
        score = token_score(_tokens_of(choice), verdict, self.judge.kind) if verdict else None
        if score is not None:
            record["score"] = score
        if self.judge.difficulty and (difficulty := difficulty_of(reply)):
            record["difficulty"] = difficulty
        if cut_short:
            record["cut_short"] = True
        return record


def _refusal(choice: Any) -> str | None:
    """The reason for a refusal that came with HTTP 200."""
    message = choice.message
    reason = getattr(message, "refusal", None) or (message.provider_specific_fields or {}).get("refusal")
    if not reason and choice.finish_reason != "content_filter":
        return None
    return f"The model or its content filter refused: {reason or _native_finish_reason(choice) or 'content_filter'}"


def _broke_off(choice: Any) -> bool:
    return choice.finish_reason != "content_filter" and bool(BROKE_OFF.search(str(_native_finish_reason(choice))))


def _native_finish_reason(choice: Any) -> str | None:
    return (getattr(choice, "provider_specific_fields", None) or {}).get("native_finish_reason")


# How sure a model was of its verdict, from the probabilities of the token that gave it


class Token(NamedTuple):
    text: str
    logprobs: dict[str, float]  # of itself, and of each likely token in its place


def token_score(tokens: Sequence[Token], verdict: str, kind: AnswerKind) -> float | None:
    """For yes or no, the probability of the positive class. For ratings in numbers, their expectation."""
    points = _points_by_class(kind)
    if not points:
        return None
    classes = kind.classes
    words = {position: _word_at(tokens, position) for position in range(len(tokens))}
    positions = [position for position, word in words.items() if _class_begun_by(_text_of(word), classes) == verdict]
    position = _deciding_position(tokens, positions[-MOST_TOKENS_TRIED:], verdict, classes)
    if position is None:
        return None
    length = len(words[position])
    if verdict.isdecimal() and not kind.binary and (length > 1 or not _has_whole_numbers(tokens)):
        chances = _chances_digit_by_digit(tokens[position : position + length + 1], verdict, classes)
    else:
        chances = _chances_by_class(tokens[position], verdict, classes)
    total = sum(chances[name] for name in classes)
    return sum(chances[name] * points[name] for name in classes) / total if total else None


def _text_of(tokens: Sequence[Token]) -> str:
    return "".join(token.text for token in tokens)


def _word_at(tokens: Sequence[Token], position: int) -> list[Token]:
    """The token, with those that go on with its number. Nothing, in the middle of a number."""
    token = tokens[position]
    if position and tokens[position - 1].text[-1:].isdecimal() and token.text[:1].isdecimal():
        return []
    if not token.text[-1:].isdecimal():
        return [token]
    return [token, *takewhile(lambda later: later.text.isdecimal(), tokens[position + 1 :])]


def _has_whole_numbers(tokens: Sequence[Token]) -> bool:
    """Whether the model has tokens such as "10", so that a "1" is not the start of one."""
    return any(re.search(r"\d\d", text) for token in tokens for text in token.logprobs)


def _tokens_of(choice: Any) -> list[Token]:
    if not getattr(choice, "logprobs", None):
        return []
    logprobs = choice.model_dump(warnings=False).get("logprobs")
    if not isinstance(logprobs, dict):
        return []
    tokens = []
    for chosen in logprobs.get("content") or ():
        candidates = [chosen, *(chosen.get("top_logprobs") or ())]
        tokens.append(Token(chosen["token"], {candidate["token"]: candidate["logprob"] for candidate in candidates}))
    return tokens


def _points_by_class(kind: AnswerKind) -> dict[str, float]:
    """Each class's number, if it has one. Of two classes, the second is 1 unless the words say otherwise."""
    if kind.binary:
        usual = {name: USUAL[name] for name in kind.classes if name in USUAL}
        return usual if set(usual.values()) == {0, 1} else dict(zip(kind.classes, (0.0, 1.0), strict=True))
    numbers = {name: number for name in kind.classes if (number := as_number(name)) is not None}
    return numbers if kind.rated and len(numbers) == len(kind.classes) else {}


def _chances_by_class(token: Token, verdict: str, classes: Sequence[str]) -> dict[str | None, float]:
    chances = defaultdict[str | None, float](float)
    for text, logprob in token.logprobs.items():
        chances[_class_begun_by(text, classes)] += math.exp(min(logprob, 0))
    others = [name for name in classes if name != verdict]
    if len(others) == 1 and others[0] not in chances:  # it is less likely than any that were listed
        unlisted = 1 - sum(chances.values())
        least_listed = math.exp(min(token.logprobs.values()))
        chances[others[0]] = max(0, min(unlisted, least_listed))
    return chances


def _chances_digit_by_digit(tokens: Sequence[Token], verdict: str, classes: Sequence[str]) -> dict[str | None, float]:
    """From the verdict's tokens and the next. A digit that was not written stands for the nearest rating it begins."""

    def nearest(digits: str) -> str | None:
        begun = [name for name in classes if name.startswith(digits) and name.isdecimal()]
        return min(begun, key=lambda name: abs(int(name) - int(verdict)), default=None)

    first, *later = tokens
    chances = defaultdict[str | None, float](float)
    for text, logprob in first.logprobs.items():
        word = _bare(text)
        chances[nearest(word) if word.isdecimal() else _class_begun_by(text, classes)] += math.exp(min(logprob, 0))
    written = _bare(first.text)
    for token in later:
        reached = chances[verdict]
        for text, logprob in token.logprobs.items():
            chance = min(reached * math.exp(min(logprob, 0)), chances[verdict])
            chances[verdict] -= chance
            chances[nearest(written + text) if text.isdecimal() else written] += chance
        written += token.text
    return chances


def _bare(token: str) -> str:
    return re.sub(r"^[^\w-]+|\W+$", "", token).casefold()


def _class_begun_by(token: str, classes: Sequence[str]) -> str | None:
    """The class that a token spells, or begins: a long word may come in several tokens."""
    word = _bare(token)
    if spelt := scale_of(tuple(classes)).meanings.get(word):
        return spelt
    begun = [name for name in classes if name.startswith(word)]
    return begun[0] if len(word) > 1 and len(begun) == 1 else None


def _deciding_position(
    tokens: Sequence[Token], positions: Sequence[int], verdict: str, classes: Sequence[str]
) -> int | None:
    """The last at which another class would become the verdict, or failing that would undo it.

    In the judge's reasoning it would do neither, and in the second "5" of "5/5" only undo it.
    """
    other = next(name for name in classes if name != verdict)
    undoing = []
    for position in reversed(positions):
        rest = re.sub(r"[\w-]+", lambda _: other, _text_of(tokens[position:]), count=1)
        answer = parse_reply(_text_of(tokens[:position]) + rest, classes)
        if answer == other:
            return position
        if answer != verdict:
            undoing.append(position)
    return undoing[0] if undoing else None
