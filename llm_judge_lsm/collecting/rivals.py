"""The judges to ask about a log's outputs: its own where they can be reached, and other models, temperatures and
prompts as their rivals."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import product
from pathlib import Path
from typing import Any
from urllib.parse import urlsplit

from llm_judge_lsm.core.cells import as_list, digest, header_key
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import NUMERIC_SETTINGS, TEXTS, judge_name
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.content import Content
from llm_judge_lsm.reading.interpret import LOWER

from .judge import Judge, rename_placeholders
from .logged_run import CODED, REBUILT, LoggedJudge, LoggedRun
from .providers import Model, UnknownModelError

SAMPLING_SETTINGS = (*NUMERIC_SETTINGS, "reasoning_effort")
HIDDEN_FROM_JUDGES = ("gold", "gold_source", "case", LOWER, CODED)

LITELLM_PROVIDERS = {  # by the names that harnesses have for them
    "google": "gemini",
    "google-gla": "gemini",
    "vertex": "vertex_ai",
    "google-vertex": "vertex_ai",
    "openai-chat": "openai",
    "openai-responses": "openai",
    "together": "together_ai",
    "togetherai": "together_ai",
    "azureopenai": "azure",
    "azureai": "azure_ai",
    "grok": "xai",
    "ollama": "ollama_chat",
    "vllm": "hosted_vllm",
    "fireworks": "fireworks_ai",
}
NAME_WITH_COLONS = re.compile(  # "openai:chat:gpt-4o", but not a tag as in "mistral:7b"
    r"(?P<provider>[a-z][a-z_-]+):(?:(?:chat|completion|messages|responses):|/)?(?!\d|latest$)(?P<model>.+)"
)
DEEPEVAL_NAME = re.compile(r"(?P<model>.+) \((?P<provider>[\w ]+)\)")
INSPECT_SERVICE = re.compile(r"openai-api/(?P<service>[\w-]+)/(?P<model>.+)")  # any server with OpenAI's protocol
PROVIDERS_HOSTS = ("api.openai.com", "api.anthropic.com", "generativelanguage.googleapis.com", "openrouter.ai")
LOOPBACK = ("localhost", "127.0.0.1", "::1")
NO_KEY = "none"


@dataclass(frozen=True)
class Rivals:
    """What the user wants tried beside a log's own judges."""

    models: Sequence[str]
    temperatures: Sequence[float]
    prompts: Mapping[str, str]  # templates by name
    api_base: str | None = None
    only: bool = False

    @classmethod
    def from_options(cls, model: Any, temperature: Any, prompt: Any, api_base: str | None, only: bool) -> "Rivals":
        models = list(dict.fromkeys(as_list(model)))
        temperatures = list(dict.fromkeys(as_list(temperature)))
        if not all(isinstance(name, str) and name.strip() for name in models):
            raise InputError('`model=` names a model as litellm does, such as "openai/gpt-4o-mini".')
        if not all(isinstance(value, int | float) and 0 <= value < 100 for value in temperatures):
            raise InputError("`temperature=` takes numbers of 0 or more.")
        if api_base is not None and not str(api_base).startswith(("http://", "https://")):
            raise InputError('`api_base=` is an address, such as "http://localhost:8000/v1".')
        return cls(models, temperatures, _read_prompts(prompt), api_base, only)

    def __bool__(self) -> bool:
        return bool(self.models or self.temperatures or self.prompts)

    def as_grid(self) -> dict[str, Any]:
        """The rivals as the table of a judges file, for items that nobody has judged yet."""
        grid: dict[str, Any] = {"model": list(self.models), "prompt": dict(self.prompts)}
        if self.temperatures:
            grid["temperature"] = list(self.temperatures)
        if self.api_base:
            grid["api_base"] = self.api_base
        return grid


def _read_prompts(prompts: Any) -> dict[str, str]:
    """Templates by name, from a dict of them, or from files and bare templates."""
    if isinstance(prompts, Mapping):
        return dict(prompts)
    templates: dict[str, str] = {}
    for prompt in as_list(prompts):
        if isinstance(prompt, str) and "{" in prompt and not os.path.exists(prompt):  # noqa: PTH110 (any length)
            name = f"prompt {len(templates) + 1}" if templates else "prompt"
            template = prompt
        else:
            name, template = _read_prompt_file(Path(prompt).expanduser())
        if templates.setdefault(name, template) != template:
            raise InputError(f"Two prompts are called {quote(name)}, after their files. Rename one.")
    return templates


def _read_prompt_file(path: Path) -> tuple[str, str]:
    """The prompt's name, and its template."""
    file = Content(path)
    if not file.content.strip():
        raise file.error("it is empty. Write the prompt in it.")
    template = file.utf8.decode().strip()
    if file.warnings or "\0" in template or file.archive:
        raise file.error("this is not plain text in UTF-8. Save the prompt as that.")
    return file.path.stem, template


def in_standard_names(template: str, columns: Sequence[str]) -> str:
    """Reading renames "question" to "input", and so on. A prompt may use either name, also in a harness's {{ }}."""
    known = set(map(header_key, columns))

    def column_for(name: str) -> str | None:
        if name in known:
            return name
        return next((standard for standard in TEXTS if standard in known and Heading(name).names(standard)), None)

    return rename_placeholders(template, column_for)


@dataclass(frozen=True)
class Route:
    """How litellm reaches a model."""

    model: str
    connection: dict[str, str] = field(default_factory=dict, repr=False)


class Panel:
    """The `judges` to ask, which are the log's that can be asked as they were and the rivals, and `doubts` on them."""

    def __init__(self, run: LoggedRun, rivals: Rivals) -> None:
        self._run = run
        self._rivals = rivals
        self._candidates: dict[str, Judge] = {}  # one without items is not asked, but keeps its twins out
        self._obstacles = defaultdict[str, list[str]](list)  # why a judge of the log cannot be asked again
        routes = [self._add_logged_judge(old) for old in run.judges]
        if rivals:
            for old, route in zip(run.judges, routes, strict=True):
                for rival in self._rivals_of(old, route):
                    self._add(rival)
        self.judges = [judge for judge in self._candidates.values() if judge.items]
        if not self.judges:
            raise InputError(self._why_nobody_is_asked())
        self.doubts = [*self._doubts_on_what_is_left_out(), *self._doubts_on_new_judges()]

    def _add_logged_judge(self, old: LoggedJudge) -> Route | None:
        """Adds it or notes why it cannot be asked, and returns the route to its model if there is one."""
        route, why_no_route = self._route_of(old)
        for obstacle in (why_no_route, self._why_no_prompt(old)):
            if obstacle:
                self._obstacles[old.name].append(obstacle)
        if route is not None:
            for prompt in old.prompts:
                self._add(self._judge_like(old, old.model, route, prompt), is_asked=not self._rivals.only)
        return route

    def _route_of(self, old: LoggedJudge) -> tuple[Route | None, str | None]:
        """The route, or else the obstacle. There is neither where the rivals' models take the old one's place."""
        models = self._rivals.models
        if old.model is None and models:
            return None, None
        if old.model is None:
            example = option("model", "openai/gpt-4o-mini")
            return None, f"The log does not name its model: give one, as with {example}."

        # `api_base` is for the rivals' models, where there are any. One of them may be the old one by another name.
        api_base = self._rivals.api_base
        logged_base = old.call.get("api_base")
        alias = next((name for name in models if _is_same_model(name, old.model)), None)
        is_a_rival_too = False
        if api_base and alias:
            is_a_rival_too = route_to(alias, api_base=api_base) == route_to(old.model, api_base=api_base)
        base_applies = is_a_rival_too or api_base == logged_base or not models
        try:
            return route_to(old.model, logged_base, api_base if base_applies else None), None
        except InputError as fault:
            if alias:
                return route_to(alias, api_base=api_base), None
            if models and not old.prompts:
                return None, None
            if not isinstance(fault, UnknownModelError):
                return None, str(fault)
        example = option("model", f"openai/{old.model.rpartition(':/')[2]}")
        return None, f"litellm does not know the model {quote(old.model)}: name it with its provider, as in {example}."

    def _why_no_prompt(self, old: LoggedJudge) -> str | None:
        if old.prompts:
            return None
        run = self._run
        usual = [name for name in (*TEXTS, *run.sides) if name in map(header_key, run.columns)]
        hidden = (*HIDDEN_FROM_JUDGES, "criterion")
        placeholders = [f"{{{name}}}" for name in usual or run.columns if name not in hidden]
        if not placeholders:
            return 'The log holds neither its prompt nor the outputs: add a column "output", and give `prompt=`.'
        if self._rivals.prompts:
            return None
        lack = "lacks its prompt"
        if old.has_unknown_parser:
            lack = "holds its prompt, but not the code that read the replies"
        classes = run.kind.classes
        answers = f"{classes[0]} to {classes[-1]}" if len(classes) > 4 else listing(classes[::-1], last="or")
        return (
            f"The log {lack}: write a prompt in a text file, and give it as {option('prompt', 'prompt.txt')}. "
            f"It may use {', '.join(placeholders[:10])}, and must ask for {answers}."
        )

    def _rivals_of(self, old: LoggedJudge, old_route: Route | None) -> Iterator[Judge]:
        """Every combination of the rivals' models, prompts and temperatures. What they leave open is as it was."""
        rivals = self._rivals
        routes = [(name, self._route_of_rival(name, old, old_route)) for name in rivals.models]
        if not routes and old_route:
            routes = [(str(old.model), old_route)]
        prompts = list(rivals.prompts) or old.prompts
        temperatures: list[float | None] = [*rivals.temperatures] or [None]
        for (name, route), prompt, temperature in product(routes, prompts, temperatures):
            model = old.model if route == old_route else name
            yield self._judge_like(old, model, route, prompt, temperature, rivals.prompts.get(prompt))

    def _route_of_rival(self, name: str, old: LoggedJudge, old_route: Route | None) -> Route:
        """A model of the old one's provider is looked for at the same server."""
        provider, slash, _ = name.rpartition("/")
        shares_the_provider = old.model and slash and provider == old.model.rpartition("/")[0]
        logged_base = old.call.get("api_base") if shares_the_provider and old_route else None
        route = route_to(name, logged_base, self._rivals.api_base)
        return old_route if old_route and route.model == old_route.model else route

    def _judge_like(
        self,
        old: LoggedJudge,
        model: str | None,
        route: Route,
        prompt: str,
        temperature: float | None = None,
        template: str | None = None,
    ) -> Judge:
        """The old judge, but for what is given. `model` is its name for people. No `template`: the logged requests."""
        is_same_model = model == old.model
        is_new_prompt = template is not None or prompt == REBUILT
        inherited = _inherited_parameters(old, Model(route.model), is_same_model)
        parameters = inherited if temperature is None else inherited | {"temperature": temperature}

        if is_same_model and not is_new_prompt and parameters == inherited:
            name = old.name
        else:
            name_parts = {"model": model, "prompt": prompt if is_new_prompt else old.settings.get("prompt")}
            name = judge_name(name_parts | {key: parameters.get(key) for key in SAMPLING_SETTINGS})
            if is_new_prompt and name in self._run.judge_names:
                name += f" #{digest(template or prompt)}"  # it must not pass for an old one

        options: dict[str, Any] = {
            "template": in_standard_names(template or "", self._run.columns),
            "structured": False,
        }
        if not is_new_prompt:
            options |= old.call.get("options", {})
        verbatim = template is None
        return Judge(
            name,
            route.model,
            prompt,
            parameters=parameters,
            **options,
            classes=self._run.kind.classes,
            scale=self._run.kind.scale,
            pair=self._run.sides,
            connection=route.connection,
            called=old.settings.get("model", model) if is_same_model else model,
            verbatim=verbatim,
            items=frozenset(old.items_by_prompt[prompt]) if verbatim else old.items,
            reply_tokens=old.reply_tokens if is_same_model and verbatim else None,
        )

    def _add(self, judge: Judge, is_asked: bool = True) -> None:
        """Two judges of the log may lead to one rival, and a rival may be one of the log's."""
        twin = self._candidates.get(judge.name)
        if twin is None and judge.name not in self._run.judge_names:
            twin = next((other for other in self._candidates.values() if _send_the_same(other, judge)), None)
        if twin is None:
            self._candidates[judge.name] = judge if is_asked else replace(judge, items=frozenset())
        elif twin.items and _send_the_same(twin, judge):
            self._candidates[twin.name] = replace(twin, items=twin.items.union(judge.items or ()))

    def _why_nobody_is_asked(self) -> str:
        if not self._obstacles:
            return "The rivals are the log's own judges. Leave out `rivals_only=True`."
        name, obstacles = next(iter(self._obstacles.items()))
        return f"{quote(name)} cannot be asked again as it is. {' '.join(obstacles)}"

    def _doubts_on_what_is_left_out(self) -> Iterator[str]:
        if not self._rivals.only:
            for name, obstacles in self._obstacles.items():
                yield f"{quote(name)} is not asked again. {' '.join(obstacles)}"
        asked = {item for judge in self.judges for item in judge.items or ()}
        if unasked := len(self._run.items) - len(asked):
            yield f"The log has no prompt for {count(unasked, 'item')}, which are left out. `prompt=` asks about all."

    def _doubts_on_new_judges(self) -> Iterator[str]:
        run = self._run
        if rebuilt := [judge.name for judge in self.judges if judge.prompt == REBUILT and judge.verbatim]:
            yield (
                f"The log does not hold the whole prompt, so one was rebuilt from what it holds. That makes a new "
                f"judge, {listing(rebuilt)}, whose verdicts are kept apart from the old."
            )
        if self._rivals.models and any(old.model is None for old in run.judges):
            yield f"The log does not name its judge's model, so {listing(self._rivals.models)} counts as a new judge."
        if self._rivals.prompts and run.asks_about_a_fault and run.kind.binary:
            positive = run.kind.positive
            if positive == "pass":
                yield 'A reply of "yes" is a pass, so have the prompt ask whether the output is free of the fault.'
            else:
                yield f'A reply of "yes" or "pass" counts as {quote(positive)}, so have the prompt ask about the fault.'


def _inherited_parameters(old: LoggedJudge, model: Model, is_same_model: bool) -> dict[str, Any]:
    """Another model inherits the temperature alone."""
    logged = old.call.get("parameters") or {key: old.settings[key] for key in SAMPLING_SETTINGS if key in old.settings}
    inherited = {
        key: value
        for key, value in logged.items()
        if key == "temperature" or (is_same_model and key != "seed")  # a seed would only give the old replies again
    }
    return model.accepted(inherited)  # a harness, too, leaves out what is not taken


def _send_the_same(first: Judge, second: Judge) -> bool:
    def request(judge: Judge) -> tuple[Any, ...]:
        return judge.model, judge.connection.get("api_base"), judge.prompt, judge.template, judge.parameters

    return request(first) == request(second)


# From a model as a harness names it, to how litellm reaches it


def route_to(name: str, logged_base: str | None = None, api_base: str | None = None) -> Route:
    """`api_base` is the server that the user names, and `logged_base` the one that the log does."""
    if inspect_name := INSPECT_SERVICE.fullmatch(name):
        service = inspect_name["service"].upper().replace("-", "_")
        model = f"openai/{inspect_name['model']}"
        base = api_base or os.environ.get(f"{service}_BASE_URL")
    else:
        service = None
        model = _litellm_name(name, has_a_server=bool(api_base))
        base = api_base
    if base is None and logged_base and _host(logged_base) not in PROVIDERS_HOSTS:
        _require_trusted_server(name, logged_base)
        base = logged_base
    if service and base is None:
        raise InputError(f"Where {quote(name)} is served is not known. Give its address as `api_base=`.")
    if base and model.startswith("ollama"):
        base = base.rstrip("/").removesuffix("/v1")
    connection = {"api_base": base} if base else {}
    if service:
        connection["api_key"] = os.environ.get(f"{service}_API_KEY") or NO_KEY
    elif base and model.startswith("openai/") and not os.environ.get("OPENAI_API_KEY"):
        connection["api_key"] = NO_KEY
    return Route(model, connection)


def _is_same_model(first: str, second: str) -> bool:
    """Whether the names match once any provider is taken off. A tag such as ":latest" is part of the name."""
    short, long = sorted((name.casefold().rpartition("/")[2] for name in (first, second)), key=len)
    return f":{long}".endswith(f":{short}")


def _litellm_name(name: str, has_a_server: bool) -> str:
    """A model that litellm does not know is taken to speak OpenAI's protocol, if the user named its server."""
    if parts := DEEPEVAL_NAME.fullmatch(name):
        name = parts["model"]
        if parts["provider"] in ("Ollama", "Anthropic", "Gemini"):
            name = f"{parts['provider'].casefold()}/{name}"
    if parts := NAME_WITH_COLONS.fullmatch(name):
        name = f"{parts['provider']}/{parts['model']}"
    provider, slash, model = name.partition("/")
    name = f"{LITELLM_PROVIDERS.get(provider, provider)}{slash}{model}"
    try:
        return Model(name).route
    except UnknownModelError:
        if not has_a_server:
            raise
        return f"openai/{name}"


def _require_trusted_server(name: str, base: str) -> None:
    """A log may come from anyone, so a key goes to its server only if that is this machine, or the user's choice."""
    chosen = [os.environ.get(variable, "").rstrip("/") for variable in ("OPENAI_BASE_URL", "OPENAI_API_BASE")]
    if _host(base) in LOOPBACK or base.rstrip("/") in chosen:
        return
    without_credentials = re.sub(r"(?<=://)[^/@]*@|\?.*", "", base)
    raise InputError(
        f"The log reached {quote(name)} at a server of its own. If your key and the outputs may go there, say "
        f"{option('api_base', without_credentials)}."
    )


def _host(url: str) -> str | None:
    try:
        return urlsplit(url).hostname
    except ValueError:
        return None
