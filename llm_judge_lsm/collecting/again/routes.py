"""From a model as a harness names it, to how litellm reaches it."""

import os
import re
from dataclasses import dataclass, field
from urllib.parse import urlsplit

from llm_judge_lsm.collecting.calls.model import Model, UnknownModelError
from llm_judge_lsm.core.words import option, quote
from llm_judge_lsm.errors import InputError

PROVIDERS = {
    **dict.fromkeys(("google", "google-gla"), "gemini"),
    **dict.fromkeys(("vertex", "google-vertex"), "vertex_ai"),
    **dict.fromkeys(("openai-chat", "openai-responses"), "openai"),
    **dict.fromkeys(("together", "togetherai"), "together_ai"),
    **{
        "azureopenai": "azure",
        "azureai": "azure_ai",
        "grok": "xai",
        "ollama": "ollama_chat",
        "vllm": "hosted_vllm",
        "fireworks": "fireworks_ai",
    },
}
WITH_COLONS = re.compile(r"([a-z][a-z_-]+):(?:(?:chat|completion|messages|responses):|/)?(?!\d|latest$)(.+)")
COMPATIBLE = re.compile(r"openai-api/([\w-]+)/(.+)")  # Inspect's name for any server that speaks OpenAI's protocol
DISPLAYED = re.compile(r"(.+) \(([\w ]+)\)")  # DeepEval's
OWN_HOSTS = ("api.openai.com", "api.anthropic.com", "generativelanguage.googleapis.com", "openrouter.ai")
LOOPBACK = ("localhost", "127.0.0.1", "::1")
NO_KEY = "none"


@dataclass(frozen=True)
class Route:
    model: str
    connection: dict[str, str] = field(default_factory=dict, repr=False)


def route_to(name: str, logged_base: str | None = None, api_base: str | None = None) -> Route:
    """A log may come from anyone, so a key goes to a server that it names only if that is on this machine."""
    compatible = COMPATIBLE.fullmatch(name)
    service = compatible[1].upper().replace("-", "_") if compatible else None
    model = f"openai/{compatible[2]}" if compatible else _as_litellm_has_it(name, bool(api_base))
    base = api_base or (os.environ.get(f"{service}_BASE_URL") if service else None)
    if base is None and logged_base and _host(logged_base) not in OWN_HOSTS:
        base = logged_base if _host(logged_base) in LOOPBACK else _confirmed(name, logged_base)
    if service and base is None:
        raise InputError(f"Where {quote(name)} is served is not known. Give its address as `api_base=`.")
    if model.startswith("ollama"):
        base = base and base.rstrip("/").removesuffix("/v1")
    connection = {"api_base": base} if base else {}
    if service or (base and model.startswith("openai/") and not os.environ.get("OPENAI_API_KEY")):
        connection["api_key"] = os.environ.get(f"{service}_API_KEY") or NO_KEY
    return Route(model, connection)


def same_model(one: str, other: str) -> bool:
    """But for the provider, which ends in a slash or a colon. A tag such as ":latest" is part of the name."""
    short, long = sorted((name.casefold().rpartition("/")[2] for name in (one, other)), key=len)
    return f":{long}".endswith(f":{short}")


def _as_litellm_has_it(name: str, served: bool) -> str:
    if shown := DISPLAYED.fullmatch(name):
        name = f"{shown[2].casefold()}/{shown[1]}" if shown[2] in ("Ollama", "Anthropic", "Gemini") else shown[1]
    name = f"{found[1]}/{found[2]}" if (found := WITH_COLONS.fullmatch(name)) else name
    provider, slash, rest = name.partition("/")
    name = f"{PROVIDERS.get(provider, provider)}{slash}{rest}"
    try:
        return Model(name).route
    except UnknownModelError:
        if not served:
            raise
        return f"openai/{name}"


def _host(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None


def _confirmed(name: str, base: str) -> str:
    if base.rstrip("/") in [os.environ.get(own, "").rstrip("/") for own in ("OPENAI_BASE_URL", "OPENAI_API_BASE")]:
        return base
    plain = re.sub(r"(?<=://)[^/@]*@|\?.*", "", base)
    raise InputError(
        f"The log reached {quote(name)} at a server of its own. If your key and the outputs may go there, say "
        f"{option('api_base', plain)}."
    )
