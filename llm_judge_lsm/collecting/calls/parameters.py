"""Call parameters must reach the model, and differ there: else two judges would be one."""

import difflib
import json
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from llm_judge_lsm.collecting.questions.judge import Judge
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.words import count, listing, quote
from llm_judge_lsm.errors import InputError

from .model import OLLAMA, Model

LOGPROBS = ("logprobs", "top_logprobs")  # asked for only where the model gives them
COMMON = ("top_k", "min_p", "repetition_penalty", "extra_body")
OF_OLLAMA = (
    *("num_ctx", "num_predict", "num_keep", "num_batch", "num_gpu", "main_gpu", "num_thread", "use_mmap", "top_k"),
    *("min_p", "typical_p", "repeat_last_n", "repeat_penalty", "keep_alive", "think", "format", "extra_body"),
)
OF_GEMINI = (
    "safety_settings",
    "cached_content",
    "labels",
    "top_k",
    "thinkingConfig",
    "max_output_tokens",
    "extra_body",
)
CREDENTIAL = re.compile("key|token$|secret|password|credential|auth", re.IGNORECASE)
OLLAMA_CONTEXT, OLLAMA_PORT = 2048, ":11434"  # the smallest default of its releases


def require_sent(judge: Judge, model: Model) -> None:
    for name, value in judge.parameters.items():
        if name in (*LOGPROBS, "mock_response"):
            continue
        _require_known(name, value, model)
        if not model.accepts(name, value):
            raise InputError(
                f"The model {quote(judge.model)} does not accept {name} = {value!r}. Remove that, or give "
                "this model a [[judges]] table of its own."
            )


def require_distinct(judges: Sequence[tuple[Judge, Model]]) -> None:
    seen: dict[str, Judge] = {}
    for judge, model in judges:
        own = {name: value for name, value in judge.parameters.items() if name not in LOGPROBS}
        sent = model.sent(own)
        asked = [
            judge.record() | {"parameters": sent, "called": None},
            judge.connection.get("api_base"),
            judge.structured,
        ]
        twin = seen.setdefault(json.dumps(asked, sort_keys=True, default=str), judge)
        differing = [name for name in twin.parameters | own if twin.parameters.get(name) != own.get(name)]
        if sent is not None and set(differing) - {*LOGPROBS, "mock_response"}:
            raise InputError(
                f"{listing([twin.name, judge.name])} would be one judge: {quote(judge.model)} gets the same request "
                f"for both values of {listing(differing)}. Keep one value."
            )


def silent_cuts(judge: Judge, model: Model, prompt_tokens: Iterable[float]) -> Iterator[str]:
    """Ollama drops the start of a prompt that does not fit, and answers as if it had read it all."""
    native = model.provider in OLLAMA
    if not (native or OLLAMA_PORT in judge.connection.get("api_base", "")):
        return
    window = judge.parameters.get("num_ctx", OLLAMA_CONTEXT) if native else OLLAMA_CONTEXT
    if long := [tokens for tokens in prompt_tokens if tokens > window]:
        room = 2 ** int(1.5 * max(long)).bit_length()
        limit = f"num_ctx is {window:,}" if "num_ctx" in judge.parameters else "its default is as low as 2,048 or 4,096"
        yield (
            f"Ollama cuts a prompt that passes its context without a word, and {limit}. {quote(judge.model)} would get "
            f"{count(len(long), 'longer prompt')}, of up to about {max(long):,.0f} tokens. Set num_ctx = {room} in a "
            f"judges file{'' if native else ', with the model as ollama_chat/NAME'}, or start Ollama with "
            f"OLLAMA_CONTEXT_LENGTH={room}."
        )


def _require_known(name: str, value: Any, model: Model) -> None:
    """Gemini and Ollama pass over what they do not know. Other providers are left to refuse it themselves."""
    litellm, of_google = model.litellm, model.provider in ("gemini", "vertex_ai") and model.name.startswith("gem")
    own = OF_OLLAMA if model.provider in OLLAMA else OF_GEMINI if of_google else None
    known = sorted({*model.supported, *(own or COMMON)})
    if name in (*known, *litellm.OPENAI_CHAT_COMPLETION_PARAMS):
        return
    if isinstance(value, str) and CREDENTIAL.search(name):
        raise InputError(
            f'{quote(name)} looks like a key, and settings are logged. Name its variable in "api_key_env".'
        )
    if name in litellm.types.utils.all_litellm_params:
        raise InputError(f"{quote(name)} is an option of litellm, which the model never gets. Remove it.")
    if own or difflib.get_close_matches(name, known, 1, 0.85):
        require_choice("setting", name, known)
