"""What differs between providers: the parameters that reach a model, and what a failed call means."""

import difflib
import json
import os
import re
import uuid
import warnings
from collections.abc import Iterable, Iterator, Sequence
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import count, listing, quote, shorten
from llm_judge_lsm.errors import InputError

from .judge import Judge

OFFLINE_SWITCHES = {  # else litellm downloads prices, headers and tokenizers, and reads .env
    "LITELLM_LOCAL_MODEL_COST_MAP": "True",
    "LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS": "True",
    "LITELLM_OFFLINE_MODE": "true",
    "LITELLM_MODE": "PRODUCTION",
}
OLLAMA = ("ollama", "ollama_chat")
OLLAMA_PORT = ":11434"
OLLAMA_CONTEXT = 2048  # the smallest default of its releases
LOOKED_UP_ONLINE = (*OLLAMA, "huggingface", "lemonade")

LOGPROBS = ("logprobs", "top_logprobs")  # asked for only where the model gives them
UNCHECKED_PARAMETERS = (*LOGPROBS, "mock_response")
THINKING_PARAMETERS = ("reasoning_effort", "thinking")  # they decide which others a model takes
COMMON_PARAMETERS = ("top_k", "min_p", "repetition_penalty", "extra_body")
OLLAMA_PARAMETERS = (
    *("num_ctx", "num_predict", "num_keep", "num_batch", "num_gpu", "main_gpu", "num_thread", "use_mmap", "top_k"),
    *("min_p", "typical_p", "repeat_last_n", "repeat_penalty", "keep_alive", "think", "format", "extra_body"),
)
GEMINI_PARAMETERS = (
    *("safety_settings", "cached_content", "labels", "top_k"),
    *("thinkingConfig", "max_output_tokens", "extra_body"),
)
CREDENTIAL_PARAMETER = re.compile("key|token$|secret|password|credential|auth", re.IGNORECASE)

# What the providers' errors say
UNKNOWN_MODEL = re.compile(
    r"(?:invalid|unknown|no such) model|model\b.{0,80}(?:not found|not exist|not a valid)|model_not_found"
)
BAD_KEY = re.compile(
    r"(?:invalid|incorrect|missing).{0,12}(?:api.?key|credentials)|api.?key.{0,40}(?:not valid|must be set)"
)
ERRORS_ABOUT_THE_ITEM = ("ContextWindowExceededError", "ContentPolicyViolationError")
REFUSES_THE_ITEM = re.compile(
    r"request too large|(?:was|been) flagged|flagged (?:by|for|as)|requires moderation|content (?:management )?policy|"
    r"(?:exceeds|longer than) the (?:available )?context"
)
SHORT_TERM_LIMIT = re.compile(r"in.flight (?:requests|budget)|resource_exhausted|quota exceeded for metric")
ADD_CREDIT = "Add credit to the account."
CHECK_SETTINGS = "Check the judge's settings."
REMEDIES_WHEN_USED_UP = {  # whatever status these come with, waiting does not help
    r"can only afford": 'Add credit to the account, or lower "max_tokens".',
    r"insufficient.(?:quota|credits|balance)|credit.balance|no credits|credits are depleted": ADD_CREDIT,
    r"usage.limit|spend(?:ing)?.(?:cap|limit)|(?:key|budget) limit exceeded": "Raise the account's spending limit.",
    r"\blimit: 0\b": "The account's plan has no quota for this model. Turn on billing, or use another model.",
    r"(?:tokens|requests|models|model).?per.?day": "The day's quota is used up. Go on tomorrow, or raise the quota.",
}
ASKS_FOR_A_PAUSE = re.compile(r"(?:(?:retry|try again) (?:in|after)|retrydelay\W+) ?((?:[\d.]+ ?(?:ms|[hms]))+)")
SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}

SECRET_NAME = re.compile("key|token|secret|password|credential|header", re.IGNORECASE)
LOOKS_LIKE_A_KEY = re.compile(
    r"\b(?:sk|gsk|hf|xai)[-_][\w*-]{12,}"
    r"|(?<=Bearer )[\w.*-]{12,}"
    r"|(?<=://)[^/\s@]+(?=@)"  # the user and password of an address
)
SHORTEST_SECRET = 8


class UnknownModelError(InputError):
    pass


class Model:
    """What litellm knows of a model, without any connection."""

    def __init__(self, route: str) -> None:
        self.route = route
        self.litellm = _load_litellm()
        try:
            self.name, self.provider = self.litellm.get_llm_provider(route)[:2]
        except self.litellm.BadRequestError:
            raise UnknownModelError(
                f'Unknown model {quote(route)}. Name its provider first, as in "openai/{route}", which '
                "also suits any server that speaks OpenAI's protocol."
            ) from None
        self.supported: list[str] = self.litellm.get_supported_openai_params(self.name, self.provider) or []
        catalogue = self.litellm.model_cost
        self.facts: dict[str, Any] = catalogue.get(f"{self.provider}/{self.name}") or catalogue.get(self.name) or {}

    @property
    def follows_schemas(self) -> bool:
        if self.provider in LOOKED_UP_ONLINE:
            return bool(self.facts.get("supports_response_schema"))
        return bool(self.litellm.supports_response_schema(self.name, self.provider))

    def as_sent(self, parameters: dict[str, Any]) -> dict[str, Any] | None:
        """The parameters as the provider would get them, or None if litellm rejects them."""
        try:
            return self.litellm.utils.get_optional_params(self.name, custom_llm_provider=self.provider, **parameters)
        except (self.litellm.BadRequestError, ValueError):
            return None

    def accepted(self, parameters: dict[str, Any]) -> dict[str, Any]:
        """Those of the parameters that the model takes together. In a clash, the level of thinking stays."""
        checked = {name: value for name, value in parameters.items() if name not in UNCHECKED_PARAMETERS}
        if self._accepts(checked):
            return parameters
        kept: dict[str, Any] = {}
        for name in sorted(checked, key=lambda name: name not in THINKING_PARAMETERS):
            if self._accepts(kept | {name: checked[name]}):
                kept[name] = checked[name]
        return {name: value for name, value in parameters.items() if name in kept or name not in checked}

    def _accepts(self, parameters: dict[str, Any]) -> bool:
        sent = self.as_sent(parameters)
        if sent is None or not self.litellm.drop_params:
            return sent is not None
        return all(sent != self.as_sent(_without(parameters, name)) for name in parameters)

    async def complete(self, **settings: Any) -> Any:
        """litellm's response, with what it loses of the server's put back."""
        call = {"model": self.route, "litellm_call_id": str(uuid.uuid4()), **settings}
        if self.provider == "ollama":
            return await self._complete_with_done_reason(call)
        utils = self.litellm.utils
        logging, call = utils.function_setup("acompletion", utils.Rules(), datetime.now(), **call)
        response = await self.litellm.acompletion(**call, litellm_logging_obj=logging)
        _restore_messages(response, logging.model_call_details.get("original_response"))
        return response

    async def _complete_with_done_reason(self, call: dict[str, Any]) -> Any:
        """On this route litellm always reports "stop", and keeps nothing of the server's reply."""
        replies = []

        async def keep(reply: Any) -> None:
            replies.append(reply)

        client = self.litellm.llms.custom_httpx.http_handler.AsyncHTTPHandler(event_hooks={"response": [keep]})
        try:
            response = await self.litellm.acompletion(**call, client=client)
        finally:
            await client.close()
        if replies and replies[-1].json().get("done_reason") == "length":
            response.choices[0].finish_reason = "length"
        return response


def _without(parameters: dict[str, Any], *names: str) -> dict[str, Any]:
    return {name: value for name, value in parameters.items() if name not in names}


def _restore_messages(response: Any, original: Any) -> None:
    """From OpenAI's Responses API, litellm runs the messages together and drops a refusal."""
    try:
        messages = [entry["content"] for entry in json.loads(original)["output"] if entry["type"] == "message"]
        texts = ["".join(part.get("text", "") for part in parts) for parts in messages]
        refusals = [part["refusal"] for parts in messages for part in parts if part["type"] == "refusal"]
    except (TypeError, ValueError, KeyError, AttributeError):  # another protocol
        return
    if any(texts):
        response.choices[0].message.content = "\n\n".join(filter(None, texts))
    if refusals:
        response.choices[0].message.refusal = " ".join(refusals)


def _load_litellm() -> Any:
    for switch, value in OFFLINE_SWITCHES.items():
        os.environ.setdefault(switch, value)
    warnings.filterwarnings("ignore", ".*`ReadOnly` qualifier", UserWarning)  # pydantic, on litellm's own types
    import litellm

    litellm.suppress_debug_info = True
    litellm.utils.custom_llm_setup()  # else it learns of custom providers only at its first call
    return litellm


# Call parameters must reach the model, and differ there: else two judges would be one.


def require_accepted_parameters(judge: Judge, model: Model) -> None:
    for name, value in _without(judge.parameters, *UNCHECKED_PARAMETERS).items():
        _require_known_parameter(name, value, model)
    accepted = model.accepted(judge.parameters)
    rejected = next((name for name in judge.parameters if name not in accepted), None)
    if rejected is None:
        return
    with_it = accepted | {rejected: judge.parameters[rejected]}
    clashing = [name for name in accepted if rejected in model.accepted(_without(with_it, name))]
    settings = " together with ".join(f"{name} = {with_it[name]!r}" for name in (rejected, *clashing))
    raise InputError(
        f"The model {quote(judge.model)} does not accept {settings}. Remove {'one' if clashing else 'that'}, or give "
        "this model a [[judges]] table of its own."
    )


def require_distinct_requests(judges: Sequence[tuple[Judge, Model]]) -> None:
    first_to_send: dict[str, Judge] = {}
    for judge, model in judges:
        parameters = _without(judge.parameters, *LOGPROBS)
        sent = model.as_sent(parameters)
        record = judge.record() | {"parameters": sent, "called": None}
        request = json.dumps([record, judge.connection.get("api_base"), judge.structured], sort_keys=True, default=str)
        twin = first_to_send.setdefault(request, judge)
        differing = [name for name in twin.parameters | parameters if twin.parameters.get(name) != parameters.get(name)]
        if sent is not None and set(differing).difference(UNCHECKED_PARAMETERS):
            raise InputError(
                f"{listing([twin.name, judge.name])} would be one judge: {quote(judge.model)} gets the same request "
                f"for both values of {listing(differing)}. Keep one value."
            )


def truncation_warnings(judge: Judge, model: Model, prompt_tokens: Iterable[float]) -> Iterator[str]:
    """Ollama drops the start of a prompt that does not fit, and answers as if it had read it all."""
    is_native = model.provider in OLLAMA
    if not is_native and OLLAMA_PORT not in judge.connection.get("api_base", ""):
        return
    window = judge.parameters.get("num_ctx", OLLAMA_CONTEXT) if is_native else OLLAMA_CONTEXT
    too_long = [tokens for tokens in prompt_tokens if tokens > window]
    if not too_long:
        return
    enough = 2 ** int(1.5 * max(too_long)).bit_length()
    limit = f"num_ctx is {window:,}" if "num_ctx" in judge.parameters else "its default is as low as 2,048 or 4,096"
    where = "a judges file" if is_native else "a judges file, with the model as ollama_chat/NAME"
    yield (
        f"Ollama cuts a prompt that passes its context without a word, and {limit}. {quote(judge.model)} would get "
        f"{count(len(too_long), 'longer prompt')}, of up to about {max(too_long):,.0f} tokens. Set num_ctx = {enough} "
        f"in {where}, or start Ollama with OLLAMA_CONTEXT_LENGTH={enough}."
    )


def _require_known_parameter(name: str, value: Any, model: Model) -> None:
    complete_list = _all_extra_parameters(model)
    known = sorted({*model.supported, *(complete_list or COMMON_PARAMETERS)})
    if name in known or name in model.litellm.OPENAI_CHAT_COMPLETION_PARAMS:
        return
    if isinstance(value, str) and CREDENTIAL_PARAMETER.search(name):
        raise InputError(
            f'{quote(name)} looks like a key, and settings are logged. Name its variable in "api_key_env".'
        )
    if name in model.litellm.types.utils.all_litellm_params:
        raise InputError(f"{quote(name)} is an option of litellm, which the model never gets. Remove it.")
    if complete_list or difflib.get_close_matches(name, known, n=1, cutoff=0.85):
        require_choice("setting", name, known)


def _all_extra_parameters(model: Model) -> tuple[str, ...] | None:
    """Gemini and Ollama pass over what they do not know. Other providers are left to refuse it themselves."""
    if model.provider in OLLAMA:
        return OLLAMA_PARAMETERS
    if model.provider in ("gemini", "vertex_ai") and model.name.startswith("gem"):
        return GEMINI_PARAMETERS
    return None


class FailedCall:
    """What an exception of litellm's means: wait and retry, pass over the item, or stop the run."""

    def __init__(self, error: BaseException) -> None:
        self.error = error
        self._message = str(error).casefold()
        status = getattr(error, "status_code", None)
        self._status = status if isinstance(status, int) else None
        self._is_short_term_limit = bool(SHORT_TERM_LIMIT.search(self._message))

    @property
    def is_about_the_item(self) -> bool:
        """Whether the item is too long, or against a content policy."""
        if self._is_short_term_limit:
            return False
        if type(self.error).__name__ in ERRORS_ABOUT_THE_ITEM or self._status == 413:
            return True
        return bool(REFUSES_THE_ITEM.search(self._message))

    @property
    def is_transient(self) -> bool:
        if self.is_about_the_item:
            return False
        return self._status in (408, 409, 429) or (self._status or 0) >= 500 or self._is_short_term_limit

    @property
    def may_be_billed(self) -> bool:
        """After a timeout, as the model may have answered after we hung up."""
        return self._status == 408

    def refused_parameter(self, *names: str) -> str | None:
        """The first of these that the server names as the reason for a bad request."""
        if self._status not in (400, 422) or self.is_about_the_item:
            return None
        return next((name for name in names if re.search(rf"(?<![\w\\]){re.escape(name)}\b", str(self.error))), None)

    def remedy(self, judge: Judge, has_just_replied: bool) -> str | None:
        """What the user must do, if no further call can succeed."""
        if self.is_about_the_item:
            return None
        for wording, remedy in REMEDIES_WHEN_USED_UP.items():
            if re.search(wording, self._message):
                return remedy
        if self._is_short_term_limit:  # Gemini words a limit for the minute as OpenAI does an empty account
            return None
        if self._status == 401 or (self._status == 403 and not has_just_replied) or BAD_KEY.search(self._message):
            return "Check the API key, and that it may use this model."
        if self._status == 404 or UNKNOWN_MODEL.search(self._message):
            return 'Check the name of the model, and "api_base".'
        if self._status == 402 or "exceeded your current quota" in self._message:
            return ADD_CREDIT
        if not has_just_replied and (parameter := self.refused_parameter(*judge.parameters)):
            return f'Remove or change "{parameter}" for this model.'
        return CHECK_SETTINGS if self._status is None else None

    @property
    def last_resort(self) -> str:
        """What to try when retries did not help."""
        if self._status == 429 or self._is_short_term_limit:
            return "Slow down with `rate_limit=` or `concurrency=`."
        return 'Check that the server is up, and "api_base".' if self.is_transient else CHECK_SETTINGS

    @property
    def retry_after(self) -> float:
        """The seconds that the server asks us to wait, or 0. Some providers say it only in the message."""
        header = self._retry_header()
        if not header:
            request = ASKS_FOR_A_PAUSE.search(self._message)
            durations = re.findall(r"(\d+(?:\.\d+)?) ?(ms|[hms])", request[1]) if request else []
            return sum(float(number) * SECONDS[unit] for number, unit in durations)
        if re.fullmatch(r"\d+(\.\d*)?", header):
            return float(header)
        try:
            return (parsedate_to_datetime(header) - datetime.now(UTC)).total_seconds() + 1
        except (ValueError, TypeError):
            return 0

    def _retry_header(self) -> str:
        """litellm keeps the headers in one of two places."""
        response = getattr(self.error, "response", None)
        places = (getattr(self.error, "litellm_response_headers", None), getattr(response, "headers", None))
        headers = {name.casefold(): value for place in places for name, value in dict(place or {}).items()}
        return str(headers.get("retry-after", "")).strip()


class Secrets:
    """Servers echo keys in their errors. Nothing is shown or logged before it has passed through here."""

    def __init__(self, judges: Iterable[Judge]) -> None:
        secrets: set[str] = set()
        for settings in (os.environ, *(judge.connection for judge in judges)):
            for name, value in settings.items():
                if SECRET_NAME.search(name):
                    secrets.update(map(str, value.values() if isinstance(value, dict) else [value]))
        self._longest_first = sorted((text for text in secrets if len(text) >= SHORTEST_SECRET), key=len, reverse=True)

    def redact(self, text: str) -> str:
        for secret in self._longest_first:
            text = text.replace(secret, "[hidden]")
        return text

    def describe(self, error: BaseException) -> str:
        """The error's message on one short line, without anything that may be a key."""
        message = self.redact(str(error)).partition("Traceback (most")[0]
        message = LOOKS_LIKE_A_KEY.sub("[hidden]", re.sub(r"litellm\.\w+: ", "", message))
        return shorten(" ".join(message.split()) or type(error).__name__, 300)
