"""What litellm knows of a model, without any connection."""

import os
import warnings
from typing import Any

from llm_judge_lsm.core.words import quote
from llm_judge_lsm.errors import InputError

SWITCHES = {  # else litellm downloads prices, headers and tokenizers, and reads .env
    "LITELLM_LOCAL_MODEL_COST_MAP": "True",
    "LITELLM_LOCAL_ANTHROPIC_BETA_HEADERS": "True",
    "LITELLM_OFFLINE_MODE": "true",
    "LITELLM_MODE": "PRODUCTION",
}
OLLAMA = ("ollama", "ollama_chat")
LOOKED_UP_ONLINE = (*OLLAMA, "huggingface", "lemonade")


def load_litellm() -> Any:
    for switch, value in SWITCHES.items():
        os.environ.setdefault(switch, value)
    warnings.filterwarnings("ignore", ".*`ReadOnly` qualifier", UserWarning)  # pydantic, on litellm's own types
    import litellm

    litellm.suppress_debug_info = True
    litellm.utils.custom_llm_setup()  # else it learns of custom providers only at its first call
    return litellm


class UnknownModelError(InputError):
    pass


class Model:
    def __init__(self, route: str) -> None:
        self.route, self.litellm = route, load_litellm()
        try:
            self.name, self.provider = self.litellm.get_llm_provider(route)[:2]
        except self.litellm.BadRequestError:
            raise UnknownModelError(
                f'Unknown model {quote(route)}. Name its provider first, as in "openai/{route}", which '
                "also suits any server that speaks OpenAI's protocol."
            ) from None
        self.supported: list[str] = self.litellm.get_supported_openai_params(self.name, self.provider) or []
        table = self.litellm.model_cost
        self.facts: dict[str, Any] = table.get(f"{self.provider}/{self.name}") or table.get(self.name) or {}

    @property
    def follows_schemas(self) -> bool:
        if self.provider in LOOKED_UP_ONLINE:
            return bool(self.facts.get("supports_response_schema"))
        return bool(self.litellm.supports_response_schema(self.name, self.provider))

    def sent(self, parameters: dict[str, Any]) -> dict[str, Any] | None:
        """The parameters as the provider would get them, or None if litellm rejects them."""
        try:
            return self.litellm.utils.get_optional_params(self.name, custom_llm_provider=self.provider, **parameters)
        except (self.litellm.BadRequestError, ValueError):
            return None

    def accepts(self, name: str, value: Any) -> bool:
        alone = self.sent({name: value})
        return alone is not None and not (self.litellm.drop_params and alone == self.sent({}))
