"""A log's judge as a model and a prompt with placeholders, so that it can grade other outputs too."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

from llm_judge_lsm.core.cells import header_key

from .judge import PLACEHOLDER, Item, Judge
from .logged_run import REBUILT, LoggedJudge, LoggedRun
from .rivals import HIDDEN_FROM_JUDGES, Panel, Rivals, in_standard_names

ITEMS_TRIED = 20
RANDOM_CODE = re.compile(r"\b[0-9a-f]{8,}\b")  # with which Inspect marks the fields, anew in each call
OLD = "old"  # the name of its prompt


class Template(NamedTuple):
    text: str
    system: str | None = None


def template_of(run: LoggedRun, old: LoggedJudge, may_be_rebuilt: bool = False) -> Template | None:
    """As it was logged, or else as it shows in what was sent, once the items' own texts are taken out."""
    if _is_read_in_reverse(run, old):
        return None
    options = old.call.get("options") or {}
    if options.get("template"):
        return Template(options["template"], options.get("system"))
    columns = set(map(header_key, run.columns))
    for text in _written_prompts(run, old):
        written = Template(in_standard_names(text, run.columns))
        if (placeholders := _judge_with(written).placeholders) and set(placeholders) <= columns:
            return written
    prompt = next((name for name in old.prompts if may_be_rebuilt or name != REBUILT), None)
    items = list(islice((item for item in run.items if item.name in old.items_by_prompt.get(prompt, ())), ITEMS_TRIED))
    if prompt is None or len(items) < 2:
        return None
    varying = [name for name in run.columns if len({item.columns.get(name) for item in run.items}) > 1]
    if " " in items[0].columns.get("reference", ""):  # other items would have another; one word may be there by chance
        varying.append("reference")
    sent = [item.request(prompt, 0)["messages"] for item in items]
    for item, messages in zip(items, sent, strict=True):
        template = _without_own_texts(messages, item, [name for name in varying if name not in HIDDEN_FROM_JUDGES])
        if template and all(
            _words(_judge_with(template).messages(each)) == _words(was) for each, was in zip(items, sent, strict=True)
        ):
            return template
    return None


def judge_with(
    run: LoggedRun, old: LoggedJudge, name: str, template: Template, model: str | None, api_base: str | None
) -> Judge:
    """The old judge with this prompt. `model` takes the place of its own."""
    rivals = Rivals([model] if model else [], [], {name: template.text}, api_base, only=True)
    judge = Panel(replace(run, judges=[old]), rivals).judges[0]
    structured = (old.call.get("options") or {}).get("structured", False)
    return replace(judge, system=template.system, structured=structured)


def _is_read_in_reverse(run: LoggedRun, old: LoggedJudge) -> bool:
    """Its harness counts a "pass" as a fail, which a prompt by itself cannot say."""
    requests = (item.request(prompt, 0) for item in run.items for prompt in old.prompts)
    meanings = {pair for request in requests for pair in (request.get("meanings") or {}).items()}
    return any(word in run.kind.classes and word != meaning for word, meaning in meanings)


def _written_prompts(run: LoggedRun, old: LoggedJudge) -> Iterator[str]:
    yield str(old.settings.get("prompt", ""))
    for name in ("judge_prompt", "prompt_template", "template"):
        if len(texts := {item.columns.get(name, "") for item in run.items}) == 1:
            yield texts.pop()


def _without_own_texts(messages: Sequence[dict[str, str]], item: Item, columns: list[str]) -> Template | None:
    names = {text: header_key(name) for name in columns if (text := item.columns.get(name, "").strip())}
    own_texts = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    by_role = {}
    for message in messages:
        by_role[message["role"]] = re.sub(
            f"(?P<own>{own_texts})|{PLACEHOLDER}",
            lambda found: f"{{{names[found['own']] if found['own'] else found[0]}}}",
            message["content"],
        )
    if not names or len(by_role) < len(messages) or by_role.keys() - {"system"} != {"user"}:
        return None
    template = Template(by_role["user"], by_role.get("system"))
    return template if _judge_with(template).placeholders else None  # else the log has only a part of the prompt


def _judge_with(template: Template) -> Judge:
    return Judge("", "", "", template.text, {}, template.system)


def _words(messages: Sequence[dict[str, str]]) -> list[list[str]]:
    return [RANDOM_CODE.sub("", message["content"]).split() for message in messages]
