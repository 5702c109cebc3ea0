"""Finding plugins, and calling them so that a broken one is reported and skipped."""

import difflib
import warnings
from collections.abc import Iterator
from functools import cache
from typing import Any

import pluggy

from llm_judge_lsm.errors import InputError, PluginWarning

from . import hooks
from .words import printable, quote

GROUP = "llm_judge_lsm"
HOOKS = [name for name in vars(hooks) if name.startswith("judge_lsm_")]


class Plugins:
    def __init__(self) -> None:
        from importlib.metadata import entry_points

        self.manager = pluggy.PluginManager(GROUP)
        self.manager.add_hookspecs(hooks)
        self.faults: list[str] = []
        ours_first = sorted(entry_points(group=GROUP), key=lambda entry: not entry.value.startswith(f"{GROUP}."))
        for entry in ours_first:  # the last one registered is asked first
            try:
                self.add(entry.load(), entry.name)
            except (Exception, SystemExit) as fault:
                self.report(entry.name, f"could not be loaded and is skipped: {type(fault).__name__}: {fault}")

    def add(self, plugin: object, name: str | None = None) -> None:
        try:
            name = self.manager.register(plugin, name)
        except pluggy.PluginValidationError:
            self.manager.unregister(plugin)
            raise
        for hook in self.manager.get_hookcallers(plugin) or []:
            if not hook.has_spec():
                meant = difflib.get_close_matches(hook.name, HOOKS, 1, 0)[0]
                self.report(name, f"implements the unknown hook {quote(hook.name)}. Did it mean {quote(meant)}?")
        for hook_name in HOOKS:
            if hasattr(plugin, hook_name) and self.manager.parse_hookimpl_opts(plugin, hook_name) is None:
                self.report(name, f"has {quote(hook_name)} without @hookimpl, so it is never called.")

    def answers(self, hook: str, **arguments: Any) -> Iterator[Any]:
        """Each plugin's answer in turn. A plugin that finds the input bad may say so with an InputError."""
        for own in reversed(getattr(self.manager.hook, hook).get_hookimpls()):
            try:
                answer = own.function(*(arguments[name] for name in own.argnames))
            except InputError:
                raise
            except Exception as fault:
                self.report(own.plugin_name, f"failed in {hook} and is skipped: {type(fault).__name__}: {fault}")
            else:
                if answer is not None:
                    yield answer

    def first(self, hook: str, **arguments: Any) -> Any:
        return next(self.answers(hook, **arguments), None)

    def tell(self, hook: str, **arguments: Any) -> None:
        list(self.answers(hook, **arguments))

    def listens(self, hook: str) -> bool:
        return bool(getattr(self.manager.hook, hook).get_hookimpls())

    def hooks_by_plugin(self) -> dict[str, list[str]]:
        found = self.manager.list_name_plugin()
        return {name: [hook.name for hook in self.manager.get_hookcallers(plugin) or []] for name, plugin in found}

    def report(self, name: str | None, problem: str) -> None:
        if (message := printable(f"The plugin {quote(name)} {problem}")) not in self.faults:
            self.faults.append(message)
            warnings.warn(message, PluginWarning, stacklevel=2)


@cache
def plugins() -> Plugins:
    return Plugins()


def register(plugin: object) -> None:
    """Use a module or an object as a plugin in this process, without installing it."""
    try:
        plugins().add(plugin)
    except (pluggy.PluginValidationError, ValueError) as fault:
        raise InputError(f"This plugin cannot be registered: {fault}") from None
