"""What a failed call means: wait and retry, pass over the item, or stop the run."""

import os
import re
from collections.abc import Iterable
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from typing import Any

from llm_judge_lsm.collecting.questions.judge import Judge
from llm_judge_lsm.core.words import shorten

SECRET_NAME = re.compile("key|token|secret|password|credential|header", re.IGNORECASE)
KEY_LIKE = re.compile(r"\b(?:sk|gsk|hf|xai)[-_][\w*-]{12,}|(?<=Bearer )[\w.*-]{12,}|(?<=://)[^/\s@]+(?=@)")
UNKNOWN_MODEL = re.compile(
    r"(?:invalid|unknown|no such) model|model\b.{0,80}(?:not found|not exist|not a valid)|model_not_found"
)
BAD_KEY = re.compile(
    r"(?:invalid|incorrect|missing).{0,12}(?:api.?key|credentials)|api.?key.{0,40}(?:not valid|must be set)"
)
ADD_CREDIT = "Add credit to the account."
ABOUT_THE_ITEM = ("ContextWindowExceededError", "ContentPolicyViolationError")
REFUSES_THE_ITEM = re.compile(
    r"request too large|(?:was|been) flagged|flagged (?:by|for|as)|requires moderation|content (?:management )?policy|"
    r"(?:exceeds|longer than) the (?:available )?context"
)
WORTH_A_WAIT = re.compile(r"in.flight (?:requests|budget)|resource_exhausted|quota exceeded for metric")
USED_UP = {  # whatever status they come with, waiting does not help
    r"can only afford": 'Add credit to the account, or lower "max_tokens".',
    r"insufficient.(?:quota|credits|balance)|credit.balance|no credits|credits are depleted": ADD_CREDIT,
    r"usage.limit|spend(?:ing)?.(?:cap|limit)|(?:key|budget) limit exceeded": "Raise the account's spending limit.",
    r"\blimit: 0\b": "The account's plan has no quota for this model. Turn on billing, or use another model.",
    r"(?:tokens|requests|models|model).?per.?day": "The day's quota is used up. Go on tomorrow, or raise the quota.",
}
TOLD_PAUSE = re.compile(r"""(?:(?:retry|try again) (?:in|after)|retrydelay\W+) ?((?:[\d.]+ ?(?:ms|[hms]))+)""")
SECONDS = {"ms": 0.001, "s": 1, "m": 60, "h": 3600}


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
    code = status(fault) or 0
    return not is_about_the_item(fault) and (code in (408, 409, 429) or code >= 500 or _is_worth_a_wait(fault))


def is_about_the_item(fault: BaseException) -> bool:
    known = type(fault).__name__ in ABOUT_THE_ITEM or status(fault) == 413
    return bool(known or REFUSES_THE_ITEM.search(str(fault).casefold())) and not _is_worth_a_wait(fault)


def may_be_billed(fault: BaseException) -> bool:
    """The model may have answered after we hung up."""
    return status(fault) == 408


def _is_worth_a_wait(fault: BaseException) -> bool:
    return bool(WORTH_A_WAIT.search(str(fault).casefold()))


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
    if used_up := next((said for sign, said in USED_UP.items() if re.search(sign, text)), None):
        return used_up
    if _is_worth_a_wait(fault):  # Gemini words a limit for the minute as OpenAI does an empty account
        return None
    if status(fault) == 401 or (status(fault) == 403 and not proven) or BAD_KEY.search(text):
        return "Check the API key, and that it may use this model."
    if status(fault) == 404 or UNKNOWN_MODEL.search(text):
        return 'Check the name of the model, and "api_base".'
    if status(fault) == 402 or "exceeded your current quota" in text:
        return ADD_CREDIT
    if not proven and (parameter := names(fault, *judge.parameters)):
        return f'Remove or change "{parameter}" for this model.'
    return "Check the judge's settings." if status(fault) is None else None


def last_resort(fault: BaseException) -> str:
    """What to try when retries did not help."""
    if status(fault) == 429 or _is_worth_a_wait(fault):
        return "Slow down with `rate_limit=` or `concurrency=`."
    return 'Check that the server is up, and "api_base".' if is_passing(fault) else "Check the judge's settings."


def retry_after(fault: Any) -> float | None:
    """Seconds. litellm keeps the header in one of two places, and some providers say it only in the message."""
    sources = (
        getattr(fault, "litellm_response_headers", None),
        getattr(getattr(fault, "response", None), "headers", None),
    )
    headers = {name.casefold(): value for own in sources for name, value in dict(own or {}).items()}
    if not (value := str(headers.get("retry-after", "")).strip()):
        told = TOLD_PAUSE.search(str(fault).casefold())
        parts = re.findall(r"(\d+(?:\.\d+)?) ?(ms|[hms])", told[1]) if told else []
        return sum(float(number) * SECONDS[unit] for number, unit in parts) or None
    if re.fullmatch(r"\d+(\.\d*)?", value):
        return float(value)
    try:
        return (parsedate_to_datetime(value) - datetime.now(UTC)).total_seconds() + 1
    except (ValueError, TypeError):
        return None
