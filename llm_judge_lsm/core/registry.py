"""Finding plugins, and having pluggy call them so that a broken one is reported and skipped."""

import difflib
import warnings
from collections.abc import Callable, Generator
from functools import cache
from typing import Any

import pluggy

from llm_judge_lsm.errors import InputError, PluginWarning

from . import hooks
from .words import printable, quote

GROUP = "llm_judge_lsm"
HOOKS = [name for name in vars(hooks) if name.startswith("judge_lsm_")]

Wrapper = Generator[None, Any, Any]
Report = Callable[[str, str], None]  # takes a plugin's name, and its problem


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
            for implementation in hook.get_hookimpls():
                if implementation.plugin is plugin:
                    _Guard(hook, implementation, self.report).install()
        self._report_hooks_never_called(plugin, name)

    def first(self, hook: str, **arguments: Any) -> Any:
        """The answer to a `firstresult` hook, or None if no plugin has one."""
        return getattr(self.manager.hook, hook)(**arguments)

    def answers(self, hook: str, **arguments: Any) -> list[Any]:
        """The answers to a hook that asks every plugin."""
        return getattr(self.manager.hook, hook)(**arguments)

    def tell(self, hook: str, **arguments: Any) -> None:
        self.answers(hook, **arguments)

    def listens(self, hook: str) -> bool:
        return bool(getattr(self.manager.hook, hook).get_hookimpls())

    def hooks_by_plugin(self) -> dict[str, list[str]]:
        return {
            name: [hook.name for hook in self.manager.get_hookcallers(plugin) or []]
            for name, plugin in self.manager.list_name_plugin()
        }

    def report(self, name: str | None, problem: str) -> None:
        """Warns of each problem once."""
        message = printable(f"The plugin {quote(name)} {problem}")
        if message not in self.faults:
            self.faults.append(message)
            warnings.warn(message, PluginWarning, stacklevel=2)

    def _report_hooks_never_called(self, plugin: object, name: str | None) -> None:
        for hook in self.manager.get_hookcallers(plugin) or []:
            if not hook.has_spec():
                meant = difflib.get_close_matches(hook.name, HOOKS, 1, 0)[0]
                self.report(name, f"implements the unknown hook {quote(hook.name)}. Did it mean {quote(meant)}?")
        for hook_name in HOOKS:
            if hasattr(plugin, hook_name) and self.manager.parse_hookimpl_opts(plugin, hook_name) is None:
                self.report(name, f"has {quote(hook_name)} without @hookimpl, so it is never called.")


@cache
def plugins() -> Plugins:
    return Plugins()


def register(plugin: object) -> None:
    """Use a module or an object as a plugin in this process, without installing it."""
    try:
        plugins().add(plugin)
    except (pluggy.PluginValidationError, ValueError) as fault:
        raise InputError(f"This plugin cannot be registered: {fault}") from None


class _Guard:
    """Stands between pluggy and one plugin's function, since pluggy ends a whole call at the first exception.

    An InputError passes through: with it a plugin says that the input is bad. After any other exception the call goes
    on as if the plugin were not there.
    """

    def __init__(self, hook: pluggy.HookCaller, implementation: pluggy.HookImpl, report: Report) -> None:
        self.hook = hook.name
        self.first_result = hook.spec is not None and hook.spec.opts["firstresult"]
        self.implementation = implementation
        self.function: Callable[..., Any] = implementation.function
        self.report = report

    def install(self) -> None:
        guarded: Callable[..., Any] = self._call
        if self.implementation.wrapper:
            guarded = self._wrap
        elif self.implementation.hookwrapper:
            guarded = self._wrap_old_style
        self.implementation.function = guarded  # type: ignore[misc]

    def _call(self, *args: Any, **kwargs: Any) -> Any:
        try:
            return self.function(*args, **kwargs)
        except InputError:
            raise
        except Exception as fault:
            self._report(fault)
            return None

    def _wrap(self, *args: Any, **kwargs: Any) -> Wrapper:
        wrapper = self._start(*args, **kwargs)
        if wrapper is None:
            return (yield)
        try:
            result = yield
        except BaseException as inner_fault:
            return self._finish_after_fault(wrapper, inner_fault)
        try:
            return self._checked(_finish(wrapper.send, result), result)
        except InputError:
            raise
        except Exception as fault:
            self._report(fault)
            return result

    def _finish_after_fault(self, wrapper: Wrapper, inner_fault: BaseException) -> Any:
        """The wrapper may answer in place of the exception. If it breaks instead, the exception stands."""
        try:
            return self._checked(_finish(wrapper.throw, inner_fault), [])
        except InputError:
            raise
        except Exception as fault:
            if fault is not inner_fault:
                self._report(fault)
            raise inner_fault from None

    def _wrap_old_style(self, *args: Any, **kwargs: Any) -> Wrapper:
        wrapper = self._start(*args, **kwargs)
        outcome: pluggy.Result[Any] = yield
        if wrapper is None:
            return
        inner_fault = outcome.exception
        result = outcome.get_result() if inner_fault is None else []
        try:
            _finish(wrapper.send, outcome)
            if outcome.exception is None:
                outcome.force_result(self._checked(outcome.get_result(), result))
            elif outcome.exception is not inner_fault:
                raise outcome.exception
        except InputError as fault:
            outcome.force_exception(fault)
        except Exception as fault:
            if fault is not inner_fault:
                self._report(fault)
            if inner_fault is None:
                outcome.force_result(result)
            else:
                outcome.force_exception(inner_fault)

    def _start(self, *args: Any, **kwargs: Any) -> Wrapper | None:
        """The plugin's wrapper, run up to its yield, or None if it does not get there."""
        try:
            wrapper = self.function(*args, **kwargs)
            next(wrapper)
        except InputError:
            raise
        except StopIteration:
            self._report(RuntimeError("a wrapper must yield once, and it did not"))
            return None
        except Exception as fault:
            self._report(fault)
            return None
        return wrapper

    def _checked(self, result: Any, inner_result: Any) -> Any:
        """A wrapper's result. A hook that asks every plugin gives a list, which a wrapper need not hand on."""
        if self.first_result or isinstance(result, list):
            return result
        if result is None:
            return inner_result
        raise TypeError("a wrapper of this hook must return a list")

    def _report(self, fault: Exception) -> None:
        problem = f"failed in {self.hook} and is skipped: {type(fault).__name__}: {fault}"
        self.report(self.implementation.plugin_name, problem)


def _finish(resume: Callable[[Any], None], outcome: Any) -> Any:
    """What a wrapper returns, once it is resumed with the outcome of the calls inside it."""
    try:
        resume(outcome)
    except StopIteration as end:
        return end.value
    raise RuntimeError("a wrapper must yield once, and it yielded twice")
