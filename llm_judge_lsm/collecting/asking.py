"""Who is asked about what: a file's judges about a table of items, or a log's and their rivals about its outputs."""

from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import judge_name
from llm_judge_lsm.core.words import listing, option, printable, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.paths import list_of_runs, named_runs

from .again.logged import Logged, logged_in
from .again.panel import NOT_SHOWN, Panel
from .again.rivals import Rivals, in_standard_names
from .questions.grid import read_judges, shared_settings
from .questions.item_table import empty_placeholders, read_items
from .questions.items import Item
from .questions.judge import LIMITS, Judge


class Questions(NamedTuple):
    items: list[Item]
    judges: list[Judge]
    doubts: list[str]


def questions_for(source: Any, judges: Any, rivals: Rivals, options: ReadOptions, out: Path) -> Questions:
    if settings := ({}, {}) if judges is None else shared_settings(judges):
        logs = _without(out, source)
        try:
            logged = logged_in(logs, options)
        except InputError as fault:
            found = _of_new_items(source, rivals, options, fault)
        else:
            panel = Panel(logged, rivals)
            found = _checked(logged, panel.judges(), panel.doubts)
        return found._replace(judges=[_with_settings(judge, *settings) for judge in found.judges])
    if rivals or rivals.api_base:
        raise InputError(
            "A judges file names its own models, prompts and settings. Move them there, or leave out `judges=`."
        )
    grid = read_judges(judges)
    try:
        return _of_a_table(source, grid, options)
    except InputError as fault:
        try:
            logged = logged_in(_without(out, source), options)
        except InputError:
            raise fault from None
    return _checked(logged, _beside(logged, judges), [])


def _with_settings(judge: Judge, parameters: dict[str, Any], connection: dict[str, Any]) -> Judge:
    """Room for the reply, and prices, leave it the same judge. Any other parameter makes a new one."""
    new = {key: value for key, value in parameters.items() if key not in LIMITS and judge.parameters.get(key) != value}
    name = f"{judge.name} / {judge_name(new)}" if new else judge.name
    kept = {
        key: own for key, own in judge.parameters.items() if key not in LIMITS or parameters.keys().isdisjoint(LIMITS)
    }
    return replace(judge, name=name, parameters=kept | parameters, connection=judge.connection | connection)


def _of_a_table(source: Any, judges: list[Judge], options: ReadOptions) -> Questions:
    if len(list_of_runs(source)) != 1:
        raise InputError("Give one table of items.")
    items, doubts = read_items(list_of_runs(source)[0], judges, options.columns or {}, options.encoding)
    return Questions(items, judges, doubts)


def _of_new_items(source: Any, rivals: Rivals, options: ReadOptions, why_no_log: InputError) -> Questions:
    classes = {name: own for name in ("classes", "scale") if (own := getattr(options, name)) is not None}
    try:
        if not read_items(list_of_runs(source)[0], [], options.columns or {}, options.encoding)[0]:
            raise why_no_log
    except InputError:
        raise why_no_log from None
    if options.criteria or not (rivals.models and rivals.prompts):
        raise InputError(
            f"{why_no_log} If these are items that nobody has judged yet, give `model=` and "
            f"{option('prompt', 'prompt.txt')}, or a file as `judges=`."
        )
    return _of_a_table(source, read_judges(rivals.as_grid() | classes), options)


def _beside(logged: Logged, judges: Any) -> list[Judge]:
    """A file's judges on a log's outputs. They are new ones, even under an old name."""
    kind, columns = logged.kind, _columns(logged)
    usual: dict[str, Any] = {"pair": logged.sides} if kind.paired else {"classes": kind.classes}
    usual |= {"scale": kind.scale} if kind.rated else {}
    taken = {old.name for old in logged.judges}
    return [
        replace(
            judge,
            name=judge.name + " / new" * (judge.name in taken),
            template=in_standard_names(judge.template, columns),
            system=judge.system and in_standard_names(judge.system, columns),
        )
        for judge in read_judges(judges, usual)
    ]


def _checked(logged: Logged, judges: list[Judge], doubts: list[str]) -> Questions:
    criteria = logged.criteria
    for judge in judges if len(criteria) > 1 else ():
        if not (judge.verbatim or {"criterion", "rubric"} & set(judge.placeholders)):
            raise InputError(
                f"The prompt {quote(judge.prompt)} would ask the same about each of {listing(criteria)}. Choose one, "
                f"as with {option('criterion', criteria[0])}, or put {{criterion}} in the prompt."
            )
    items = [item for item in logged.items if any(judge.is_for(item) for judge in judges)]
    return Questions(items, judges, doubts + empty_placeholders(items, judges, _columns(logged)))


def _columns(logged: Logged) -> list[str]:
    """Those that a prompt may show. Inspect's templates call the reference "criterion", so one name alone is none."""
    several = len(logged.criteria) > 1
    return [name for name in logged.columns if name not in NOT_SHOWN and (several or name != "criterion")]


def _without(out: Path, source: Any) -> Any:
    """The new log may lie in the folder that is read."""
    runs = named_runs(source)
    others = {name: run for name, run in runs.items() if not (isinstance(run, Path) and run.resolve() == out.resolve())}
    if not others:
        raise InputError(f"{printable(out)} is the log that is read. Give `out=` another name.")
    return source if len(others) == len(runs) else list(others.values())
