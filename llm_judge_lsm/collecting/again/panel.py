"""The judges to ask: those of the log that can be asked as they were, and the rivals."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from typing import Any

from llm_judge_lsm.collecting.calls.model import Model, UnknownModelError
from llm_judge_lsm.collecting.questions.judge import Judge
from llm_judge_lsm.core.cells import digest, header_key
from llm_judge_lsm.core.schema import NUMERIC_SETTINGS, TEXTS, judge_name
from llm_judge_lsm.core.words import count, listing, option, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.interpret import LOWER

from .logged import REBUILT, Logged, LoggedJudge
from .rivals import Rivals, in_standard_names
from .routes import Route, route_to, same_model

Named = tuple[str | None, Route]  # a model as people know it, and how it is reached
SAMPLING = (*NUMERIC_SETTINGS, "reasoning_effort")
NOT_SHOWN = ("gold", "gold_source", "case", LOWER)  # to a judge
A_MODEL = option("model", "openai/gpt-4o-mini")


class Panel:
    def __init__(self, logged: Logged, rivals: Rivals) -> None:
        self.logged, self.rivals = logged, rivals
        self.doubts: list[str] = []
        self._found: dict[str, Judge] = {}

    def judges(self) -> list[Judge]:
        obstacles, reached = {}, []
        for old in self.logged.judges:
            route, missing = self._route(old)
            reached.append((old, route))
            if lacking := [*missing, *self._lacking_prompt(old)]:
                obstacles[old.name] = " ".join(lacking)
            if route is not None:
                for prompt in filter(None, old.items):
                    self._add(self._judge(old, (old.model, route), prompt), wanted=not self.rivals.only)
        for old, route in reached if self.rivals else ():
            for rival in self._rivals_of(old, route):
                self._add(rival)
        if not (judges := [judge for judge in self._found.values() if judge.items]):
            name = next(iter(obstacles), None)
            raise InputError(
                f"{quote(name)} cannot be asked again as it is. {obstacles[name]}"
                if name
                else "The rivals are the log's own judges. Leave out `rivals_only=True`."
            )
        self.doubts += [*self._left_out(obstacles, judges), *self._about(judges)]
        return judges

    def _route(self, old: LoggedJudge) -> tuple[Route | None, list[str]]:
        """`api_base` is for the rivals' models, where there are any. One of them may be the old one by another name."""
        if old.model is None:
            return None, [f"The log does not name its model: give one, as with {A_MODEL}."] * (not self.rivals.models)
        base, logged_base = self.rivals.api_base, old.call.get("api_base")
        alike = [own for own in self.rivals.models if same_model(own, old.model)]
        named_again = base and alike and route_to(alike[0], api_base=base) == route_to(old.model, api_base=base)
        is_its_own = named_again or base == logged_base or not self.rivals.models
        try:
            return route_to(old.model, logged_base, base if is_its_own else None), []
        except InputError as fault:
            if alike:
                return route_to(alike[0], api_base=base), []
            if self.rivals.models and not any(old.items):
                return None, []
            if not isinstance(fault, UnknownModelError):
                return None, [str(fault)]
        meant = option("model", f"openai/{old.model.rpartition(':/')[2]}")
        return None, [f"litellm does not know the model {quote(old.model)}: name it with its provider, as in {meant}."]

    def _lacking_prompt(self, old: LoggedJudge) -> Iterator[str]:
        usual = [name for name in (*TEXTS, *self.logged.sides) if name in map(header_key, self.logged.columns)]
        texts = [f"{{{name}}}" for name in usual or self.logged.columns if name not in (*NOT_SHOWN, "criterion")]
        if not texts and not any(old.items):
            yield 'The log holds neither its prompt nor the outputs: add a column "output", and give `prompt=`.'
        elif not any(old.items) and not self.rivals.prompts:
            held = "holds its prompt, but not the code that read the replies" if old.own_parser else "lacks its prompt"
            classes = self.logged.kind.classes
            answers = f"{classes[0]} to {classes[-1]}" if len(classes) > 4 else listing(classes[::-1], last="or")
            yield (
                f"The log {held}: write a prompt in a text file, and give it as {option('prompt', 'prompt.txt')}. "
                f"It may use {', '.join(texts[:10])}, and must ask for {answers}."
            )

    def _rivals_of(self, old: LoggedJudge, own_route: Route | None) -> Iterator[Judge]:
        routes = [(name, self._rival_route(name, old, own_route)) for name in self.rivals.models]
        routes = routes or ([(str(old.model), own_route)] if own_route else [])
        prompts = list(self.rivals.prompts or filter(None, old.items))
        heats: list[float | None] = [*self.rivals.temperatures] or [None]
        for (name, route), prompt, heat in product(routes, prompts, heats):
            label = old.model if route == own_route else name
            yield self._judge(old, (label, route), prompt, heat, self.rivals.prompts.get(prompt))

    def _rival_route(self, name: str, old: LoggedJudge, own_route: Route | None) -> Route:
        beside = old.model and "/" in name and name.rpartition("/")[0] == old.model.rpartition("/")[0]
        server = old.call.get("api_base") if beside and own_route else None
        route = route_to(name, server, self.rivals.api_base)
        return own_route if own_route and route.model == own_route.model else route

    def _judge(
        self, old: LoggedJudge, model: Named, prompt: str, heat: float | None = None, template: str | None = None
    ) -> Judge:
        (label, route), kind = model, self.logged.kind
        same, new_prompt = label == old.model, template is not None or prompt == REBUILT
        inherited = _inherited(old, Model(route.model), same)
        parameters = inherited | ({} if heat is None else {"temperature": heat})
        named = {"model": label, "prompt": prompt if new_prompt else old.settings.get("prompt")}
        name = judge_name(named | {key: parameters.get(key) for key in SAMPLING})
        if same and not new_prompt and parameters == inherited:
            name = old.name
        elif new_prompt and any(name == own.name for own in self.logged.judges):
            name += f" #{digest(template or prompt)}"  # it must not pass for an old one
        options: dict[str, Any] = {
            "template": in_standard_names(template or "", self.logged.columns),
            "structured": False,
        }
        options |= {} if new_prompt else old.call.get("options", {})
        return Judge(
            name,
            route.model,
            prompt,
            parameters=parameters,
            **options,
            classes=kind.classes,
            scale=kind.scale,
            pair=self.logged.sides,
            connection=route.connection,
            called=old.settings.get("model", label) if same else label,
            verbatim=template is None,
            items=frozenset().union(*old.items.values()) if template is not None else frozenset(old.items[prompt]),
            reply_tokens=old.reply_tokens if same and template is None else None,
        )

    def _add(self, judge: Judge, wanted: bool = True) -> None:
        """Two judges of the log may lead to one rival, and a rival may be one of the log's."""
        is_old = any(judge.name == own.name for own in self.logged.judges)
        twins = (own for own in self._found.values() if not is_old and _request(own) == _request(judge))
        if (twin := self._found.get(judge.name) or next(twins, None)) is None:
            self._found[judge.name] = judge if wanted else replace(judge, items=frozenset())
        elif twin.items and _request(twin) == _request(judge):
            self._found[twin.name] = replace(twin, items=twin.items.union(judge.items or ()))

    def _left_out(self, obstacles: dict[str, str], judges: list[Judge]) -> Iterator[str]:
        if not self.rivals.only:
            yield from (f"{quote(name)} is not asked again. {why}" for name, why in obstacles.items())
        if unasked := len(self.logged.items) - len(frozenset().union(*(judge.items or () for judge in judges))):
            yield f"The log has no prompt for {count(unasked, 'item')}, which are left out. `prompt=` asks about all."

    def _about(self, judges: list[Judge]) -> Iterator[str]:
        if new := [judge.name for judge in judges if judge.prompt == REBUILT and judge.verbatim]:
            yield (
                f"The log does not hold the whole prompt, so one was rebuilt from what it holds. That makes a new "
                f"judge, {listing(new)}, whose verdicts are kept apart from the old."
            )
        if any(old.model is None for old in self.logged.judges) and self.rivals.models:
            yield f"The log does not name its judge's model, so {listing(self.rivals.models)} counts as a new judge."
        if self.rivals.prompts and self.logged.of_a_fault and self.logged.kind.binary:
            if (positive := self.logged.kind.positive) == "pass":
                yield 'A reply of "yes" is a pass, so have the prompt ask whether the output is free of the fault.'
            else:
                yield f'A reply of "yes" or "pass" counts as {quote(positive)}, so have the prompt ask about the fault.'


def _inherited(old: LoggedJudge, model: Model, same: bool) -> dict[str, Any]:
    """A harness, too, leaves out what a model does not take. A seed would only give the old replies again."""
    logged = old.call.get("parameters") or {key: old.settings[key] for key in SAMPLING if key in old.settings}
    wanted = {key: value for key, value in logged.items() if key == "temperature" or (same and key != "seed")}
    return {key: value for key, value in wanted.items() if key.endswith("logprobs") or model.accepts(key, value)}


def _request(judge: Judge) -> tuple[Any, ...]:
    return judge.model, judge.connection.get("api_base"), judge.prompt, judge.template, judge.parameters
