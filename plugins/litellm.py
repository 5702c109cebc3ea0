"""litellm: a logger that records the calls tagged with `metadata={"judge_lsm": {"item": ...}}`."""

import asyncio
import json
import re
import threading
import time
from collections.abc import Sequence
from typing import Any

from litellm.integrations.custom_logger import CustomLogger

import llm_judge_lsm as lsm

TAG = "judge_lsm"
SETTINGS = ("temperature", "top_p", "top_k")  # with the model and its reasoning effort, they name a judge
EFFORTS = ("reasoning_effort", "reasoning", "output_config", "thinking", "thinkingConfig", "think")  # by provider
BROKE_OFF = re.compile("error|abort|cancel|timeout|insufficient|malformed", re.IGNORECASE)  # litellm says "stop"
PATIENCE = 10  # seconds: litellm reports a call only after it has returned


class JudgeLogger(CustomLogger):
    """The tag's other keys, such as prompt, criterion and gold, become columns. With a path, verdicts go to a log."""

    def __init__(self, path: Any = None, classes: Sequence[str] = ("no", "yes")) -> None:
        super().__init__()
        self.recorder = lsm.Recorder(path)
        self._classes = classes
        self._lock = threading.Lock()
        self._open_calls: set[str] = set()

    def result(self, **fit_options: Any) -> lsm.Result:
        """Fit the verdicts so far. In async code, first `await logger.flush()`."""
        self._wait()
        return lsm.fit(self.recorder, **fit_options)

    async def flush(self) -> None:
        await asyncio.to_thread(self._wait)

    def log_pre_api_call(self, model: str, messages: Any, kwargs: dict[str, Any]) -> None:
        if _tag(kwargs):  # a cached reply never comes this way, so it is not recorded
            self._open_calls.add(kwargs["litellm_call_id"])

    def log_success_event(self, kwargs: dict[str, Any], response_obj: Any, start_time: Any, end_time: Any) -> None:
        self._record(kwargs, response_obj, (end_time - start_time).total_seconds())

    def log_failure_event(self, kwargs: dict[str, Any], response_obj: Any, start_time: Any, end_time: Any) -> None:
        self._record(kwargs, None, None)

    async def async_log_success_event(self, kwargs: Any, response_obj: Any, start_time: Any, end_time: Any) -> None:
        self.log_success_event(kwargs, response_obj, start_time, end_time)

    async def async_log_failure_event(self, kwargs: Any, response_obj: Any, start_time: Any, end_time: Any) -> None:
        self.log_failure_event(kwargs, response_obj, start_time, end_time)

    def _record(self, call: dict[str, Any], response: Any, latency: float | None) -> None:
        with self._lock:
            if call.get("litellm_call_id") not in self._open_calls:
                return
            try:
                if not call.get("cache_hit"):
                    self._add_verdicts(call, response, latency)
            finally:
                self._open_calls.discard(call["litellm_call_id"])

    def _add_verdicts(self, call: dict[str, Any], response: Any, latency: float | None) -> None:
        """One for each choice, or a missing one for a call that failed."""
        parameters = call.get("optional_params") or {}
        settings = {name: parameters[name] for name in SETTINGS if parameters.get(name) is not None}
        if effort := _effort(parameters):
            settings["reasoning_effort"] = effort
        columns = {"model": call["model"]} | settings | _tag(call)
        choices = getattr(response, "choices", [])
        if not choices:
            self.recorder.add(verdict=None, reason=None, cost=None, latency=latency, **columns)
            return
        cost = call["response_cost"] / len(choices) if call.get("response_cost") else None
        for choice in choices:
            reply = _messages_apart(call) or choice.message.content or ""
            verdict = lsm.parse_reply(reply, self._classes, _is_cut_short(choice, response, call)) if reply else None
            self.recorder.add(verdict=verdict, reason=reply, cost=cost, latency=latency, **columns)

    def _wait(self) -> None:
        deadline = time.monotonic() + PATIENCE
        while self._open_calls and time.monotonic() < deadline:
            time.sleep(0.01)


def _effort(parameters: dict[str, Any]) -> str | None:
    """How hard the model was told to think: a level, a budget, or only whether to."""
    given = [parameters[name] for name in EFFORTS if parameters.get(name) is not None]
    fields: dict[str, Any] = {}
    for setting in reversed(given):
        fields |= setting if isinstance(setting, dict) else {"effort": setting}
    forms = {"effort": "{}", "thinkingLevel": "{}", "budget_tokens": "{} tokens", "thinkingBudget": "{} tokens"}
    named = (form.format(fields[name]) for name, form in forms.items() if fields.get(name) is not None)
    return next(named, fields.get("type"))


def _messages_apart(call: dict[str, Any]) -> str | None:
    """The text of a reply of OpenAI's Responses API, whose messages litellm runs together."""
    try:
        output = json.loads(call["original_response"])["output"]
        messages = [entry["content"] for entry in output if entry["type"] == "message"]
        return "\n\n".join(filter(None, ("".join(part.get("text", "") for part in parts) for parts in messages)))
    except (TypeError, ValueError, KeyError, AttributeError):  # another protocol
        return None


def _is_cut_short(choice: Any, response: Any, call: dict[str, Any]) -> bool:
    if call.get("custom_llm_provider") == "ollama":  # litellm always reports "stop"
        parameters = call.get("optional_params") or {}
        limits = (parameters.get(name) for name in ("num_predict", "max_tokens", "max_completion_tokens"))
        return any(0 < limit <= response.usage.completion_tokens for limit in limits if limit)
    native = (getattr(choice, "provider_specific_fields", None) or {}).get("native_finish_reason")
    return choice.finish_reason == "length" or bool(BROKE_OFF.search(str(native)))


def _tag(call: dict[str, Any]) -> dict[str, Any]:
    """The columns that a call was tagged with. A tag that is no dict is the item."""
    tag = ((call.get("litellm_params") or {}).get("metadata") or {}).get(TAG)
    if tag is None:
        return {}
    return tag if isinstance(tag, dict) else {"item": tag}
