"""What a failed call means: wait and retry, pass over the item, or stop the run."""

import os
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from llm_judge_lsm.basics.words import shorten
from llm_judge_lsm.collection.questions.judge import Judge

SECRET_NAME = re.compile("key|token|secret|password|credential|header", re.IGNORECASE)
KEY_LIKE = re.compile(r"\b(?:sk|gsk|hf|xai)[-_][\w*-]{12,}|(?<=Bearer )[\w.*-]{12,}|(?<=://)[^/\s@]+(?=@)")
UNKNOWN_MODEL = re.compile(
    r"(?:invalid|unknown|no such) model|model\b.{0,80}(?:not found|not exist|not a valid)|model_not_found"
)
BAD_KEY = re.compile(
    r"(?:invalid|incorrect|missing).{0,12}(?:api.?key|credentials)|api.?key.{0,40}(?:not valid|must be set)"
)
NO_CREDIT = re.compile("insufficient_quota|exceeded your current quota|credit balance")
ABOUT_THE_ITEM = ("ContextWindowExceededError", "ContentPolicyViolationError")


class Secrets:
    """Servers echo keys in their errors. Nothing is shown or logged before it has passed through here."""

    def __init__(self, judges: Iterable[Judge]) -> None:
        named = [*os.environ.items(), *(pair for judge in judges for pair in judge.connection.items())]
        values = [value for name, value in named if SECRET_NAME.search(name)]
        texts = [str(own) for value in values for own in (value.values() if isinstance(value, dict) else [value])]
        self._known = sorted({text for text in texts if len(text) >= 8}, key=len, reverse=True)

    def hidden(self, text: str) -> str:
        for secret in self._known:
            text = text.replace(secret, "[hidden]")
        return text

    def told(self, fault: BaseException) -> str:
        text = re.sub(r"litellm\.\w+: ", "", self.hidden(str(fault)).partition("Traceback (most")[0])
        return shorten(" ".join(KEY_LIKE.sub("[hidden]", text).split()) or type(fault).__name__, 300)


def status(fault: BaseException) -> int | None:
    return code if isinstance(code := getattr(fault, "status_code", None), int) else None


def is_passing(fault: BaseException) -> bool:
    return (code := status(fault)) is not None and (code in (408, 409, 429) or code >= 500)


def is_about_the_item(fault: BaseException) -> bool:
    return type(fault).__name__ in ABOUT_THE_ITEM or status(fault) == 413


def names(fault: BaseException, *parameters: str) -> str | None:
    """The first of these parameters that a refusal speaks of."""
    if status(fault) not in (400, 422) or is_about_the_item(fault):
        return None
    return next((name for name in parameters if re.search(rf"(?<![\w\\]){re.escape(name)}\b", str(fault))), None)


def remedy(fault: BaseException, judge: Judge, proven: bool) -> str | None:
    """What the user must do, if no further call can succeed. A `proven` judge has just had replies."""
    text = str(fault).casefold()
    if is_about_the_item(fault):
        return None
    if status(fault) == 401 or (status(fault) == 403 and not proven) or BAD_KEY.search(text):
        return "Check the API key, and that it may use this model."
    if status(fault) == 404 or UNKNOWN_MODEL.search(text):
        return 'Check the name of the model, and "api_base".'
    if status(fault) == 402 or NO_CREDIT.search(text):
        return "Add credit to the account."
    if not proven and (parameter := names(fault, *judge.parameters)):
        return f'Remove or change "{parameter}" for this model.'
    return "Check the judge's settings." if status(fault) is None else None


def retry_after(fault: Any) -> float | None:
    """Seconds. litellm keeps the header in one of two places, depending on the provider."""
    sources = (
        getattr(fault, "litellm_response_headers", None),
        getattr(getattr(fault, "response", None), "headers", None),
    )
    headers = {name.casefold(): value for own in sources for name, value in dict(own or {}).items()}
    if not (value := str(headers.get("retry-after", "")).strip()):
        return None
    if re.fullmatch(r"\d+(\.\d*)?", value):
        return float(value)
    try:
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds() + 1
    except (ValueError, TypeError):
        return None
