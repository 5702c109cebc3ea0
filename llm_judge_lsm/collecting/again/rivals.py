"""What is to be asked beside a log's own judges: other models, temperatures and prompts."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from llm_judge_lsm.collecting.questions.template import renamed
from llm_judge_lsm.core.cells import as_list, header_key
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import TEXTS
from llm_judge_lsm.core.words import quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.content import Content


@dataclass(frozen=True)
class Rivals:
    models: Sequence[str]
    temperatures: Sequence[float]
    prompts: Mapping[str, str]  # templates by name
    api_base: str | None = None
    only: bool = False

    @classmethod
    def of(cls, model: Any, temperature: Any, prompt: Any, api_base: str | None, only: bool) -> "Rivals":
        models, temperatures = list(dict.fromkeys(as_list(model))), list(dict.fromkeys(as_list(temperature)))
        if not all(isinstance(own, str) and own.strip() for own in models):
            raise InputError('`model=` names a model as litellm does, such as "openai/gpt-4o-mini".')
        if not all(isinstance(own, int | float) and 0 <= own < 100 for own in temperatures):
            raise InputError("`temperature=` takes numbers of 0 or more.")
        if api_base is not None and not str(api_base).startswith(("http://", "https://")):
            raise InputError('`api_base=` is an address, such as "http://localhost:8000/v1".')
        rivals = cls(
            models, temperatures, dict(prompt) if isinstance(prompt, Mapping) else _prompts(prompt), api_base, only
        )
        if only and not rivals:
            raise InputError(
                "`rivals_only=True` needs a rival: add `model=`, `temperature=` or `prompt=`, or leave it out."
            )
        return rivals

    def __bool__(self) -> bool:
        return bool(self.models or self.temperatures or self.prompts)

    def as_grid(self) -> dict[str, Any]:
        """As a judges file would have them, for items that nobody has judged yet."""
        optional = {"temperature": list(self.temperatures), "api_base": self.api_base}
        return {"model": list(self.models), "prompt": dict(self.prompts)} | {k: v for k, v in optional.items() if v}


def in_standard_names(template: str, columns: Sequence[str]) -> str:
    """Reading calls "question" input and "answer" output, but a prompt may use either, also in a harness's {{ }}."""
    known = set(map(header_key, columns))

    def standard(name: str) -> str | None:
        return (
            name if name in known else next((own for own in TEXTS if own in known and Heading(name).names(own)), None)
        )

    return renamed(template, standard)


def _prompts(given: Any) -> dict[str, str]:
    found: dict[str, str] = {}
    for own in as_list(given):
        if isinstance(own, str) and "{" in own and not os.path.exists(own):  # noqa: PTH110 (it takes any length)
            name, text = "prompt" + f" {len(found) + 1}" * bool(found), own
        else:
            file = Content(Path(own).expanduser())
            if not file.content.strip():
                raise file.error("it is empty. Write the prompt in it.")
            name, text = file.path.stem, file.utf8.decode().strip()
            if file.warnings or "\0" in text or file.archive:
                raise file.error("this is not plain text in UTF-8. Save the prompt as that.")
        if found.setdefault(name, text) != text:
            raise InputError(f"Two prompts are called {quote(name)}, after their files. Rename one.")
    return found
