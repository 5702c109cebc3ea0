"""Who is asked about what: a file's judges about a table of items, or a log's and their rivals about its outputs."""

import json
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from llm_judge_lsm.core.cells import as_name, as_text, header_key
from llm_judge_lsm.core.columns import ORIGIN, place
from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.schema import Columns, judge_name
from llm_judge_lsm.core.words import count, listing, option, printable, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.headers import read_rows, require_items
from llm_judge_lsm.reading.files.paths import list_of_runs, named_runs

from .judge import BRACES, REPLY_LIMITS, Item, Judge, rename_placeholders, texts_for
from .judge_file import JudgeFile, is_a_judge_file
from .judges_file import SharedSettings, read_judges, read_shared_settings
from .logged_run import LoggedRun, read_logged_run
from .rivals import HIDDEN_FROM_JUDGES, Panel, Rivals, in_standard_names

NO_RIVAL = "`rivals_only=True` needs a rival: add `model=`, `temperature=` or `prompt=`, or leave it out."


class Questions(NamedTuple):
    items: list[Item]
    judges: list[Judge]
    doubts: list[str]


def questions_for(source: Any, judges_file: Any, rivals: Rivals, options: ReadOptions, out: Path) -> Questions:
    if is_a_judge_file(judges_file):
        return _with_a_judge_file(source, JudgeFile.read(judges_file), rivals, options, out)
    settings = SharedSettings({}, {}) if judges_file is None else read_shared_settings(judges_file)
    if settings is not None:
        return _with_shared_settings(source, settings, rivals, options, out)
    if rivals or rivals.api_base:
        raise InputError(
            "A judges file names its own models, prompts and settings. Move them there, or leave out `judges=`."
        )
    return _with_a_grid(source, judges_file, options, out)


def _with_shared_settings(
    source: Any, settings: SharedSettings, rivals: Rivals, options: ReadOptions, out: Path
) -> Questions:
    """Where no option names a rival, the judges that the settings make new are the rivals."""
    only_the_changed = rivals.only and not rivals
    if only_the_changed and not settings.parameters.keys() - REPLY_LIMITS:
        raise InputError(NO_RIVAL)
    questions = _without_a_grid(source, replace(rivals, only=False) if only_the_changed else rivals, options, out)
    judges = [_with_settings(judge, settings) for judge in questions.judges]
    if only_the_changed:
        judges = [new for new, old in zip(judges, questions.judges, strict=True) if new.name != old.name]
        if not judges:
            raise InputError(NO_RIVAL)
    return questions._replace(judges=judges)


def _without_a_grid(source: Any, rivals: Rivals, options: ReadOptions, out: Path) -> Questions:
    """A log's judges and their rivals, or the rivals alone if the source is a table of new items."""
    logs = _sources_other_than(out, source)
    try:
        run = read_logged_run(logs, options)
    except InputError as why_no_log:
        return _about_new_items(source, rivals, options, why_no_log)
    panel = Panel(run, rivals)
    return _about_a_log(run, panel.judges, panel.doubts)


def _with_a_grid(source: Any, judges_file: Any, options: ReadOptions, out: Path) -> Questions:
    """A file's judges, on a table of items or else on the outputs in a log."""
    judges = read_judges(judges_file)
    try:
        return _about_a_table(source, judges, options)
    except InputError as why_no_table:
        run = _as_a_log(source, options, out, why_no_table)
    return _about_a_log(run, _grid_for_a_log(judges_file, run), [])


def _with_a_judge_file(source: Any, file: JudgeFile, rivals: Rivals, options: ReadOptions, out: Path) -> Questions:
    if rivals:
        raise InputError("A judge file names its own models, prompts and settings. Collect its rivals apart.")
    connection = {"api_base": rivals.api_base}
    try:
        items = _about_a_table(source, [], options)
        columns = list(dict.fromkeys(name for item in items.items for name in item.columns))
        return _about_a_table(source, _parts_of(file, connection, columns), options)
    except InputError as why_no_table:
        run = _as_a_log(source, options, out, why_no_table)
    if len(run.criteria) > 1 and file.criterion in run.criteria and not options.criteria:
        run = read_logged_run(_sources_other_than(out, source), replace(options, criterion=file.criterion))
    if any(judge.name == file.name and judge.prompt_name != file.version for judge in run.judges):
        file = replace(file, name=f"{file.name} / new")
    return _about_a_log(run, _parts_of(file, connection, _columns_for_prompts(run)), [])


def _as_a_log(source: Any, options: ReadOptions, out: Path, why_no_table: InputError) -> LoggedRun:
    try:
        return read_logged_run(_sources_other_than(out, source), options)
    except InputError:
        raise why_no_table from None


def _parts_of(file: JudgeFile, connection: dict[str, Any], columns: list[str]) -> list[Judge]:
    """The file's judges, with the columns' names in their prompts."""
    composition, parts = asdict(file.composition), []
    for stage, judge in enumerate(file.members(connection)):
        names = texts_for(judge.placeholders, map(header_key, columns))
        template, system = (_with_names(text or "", names) for text in (judge.template, judge.system))
        parts.append(replace(judge, template=template, system=system or None, part_of=composition | {"stage": stage}))
    return parts


def _with_names(template: str, names: dict[str, str]) -> str:
    return BRACES.sub(
        lambda braces: rename_placeholders(braces[0], names.get) if braces["name"] else braces[0], template
    )


def _with_settings(judge: Judge, settings: SharedSettings) -> Judge:
    """Room for the reply, and prices, leave it the same judge. Any other parameter makes a new one."""
    changes = {
        key: value
        for key, value in settings.parameters.items()
        if key not in REPLY_LIMITS and judge.parameters.get(key) != value
    }
    inherited = judge.parameters
    if settings.parameters.keys() & REPLY_LIMITS:  # the old limit may have another name
        inherited = {key: value for key, value in inherited.items() if key not in REPLY_LIMITS}
    return replace(
        judge,
        name=f"{judge.name} / {judge_name(changes)}" if changes else judge.name,
        parameters=inherited | settings.parameters,
        connection=judge.connection | settings.connection,
    )


def _sources_other_than(out: Path, source: Any) -> Any:
    """The new log may lie in the folder that is read."""
    runs = named_runs(source).values()
    others = [run for run in runs if not (isinstance(run, Path) and run.resolve() == out.resolve())]
    if not others:
        raise InputError(f"{printable(out)} is the log that is read. Give `out=` another name.")
    return source if len(others) == len(runs) else others


# The outputs in a log


def _about_a_log(run: LoggedRun, judges: list[Judge], doubts: list[str]) -> Questions:
    if len(run.criteria) > 1:
        for judge in judges:
            _require_criterion_in_prompt(judge, run.criteria)
    items = [item for item in run.items if any(judge.is_for(item) for judge in judges)]
    return Questions(
        items, judges, [*run.doubts, *doubts, *_check_placeholders(items, judges, _columns_for_prompts(run))]
    )


def _grid_for_a_log(judges_file: Any, run: LoggedRun) -> list[Judge]:
    """The file's judges, by default with the log's kind of answer. They are new judges even under an old name."""
    answers: dict[str, Any] = {"pair": run.sides} if run.kind.paired else {"classes": run.kind.classes}
    if run.kind.rated:
        answers["scale"] = run.kind.scale
    columns = _columns_for_prompts(run)
    judges = []
    for judge in read_judges(judges_file, answers):
        name = f"{judge.name} / new" if judge.name in run.judge_names else judge.name
        system = in_standard_names(judge.system, columns) if judge.system else judge.system
        judges.append(replace(judge, name=name, template=in_standard_names(judge.template, columns), system=system))
    return judges


def _columns_for_prompts(run: LoggedRun) -> list[str]:
    """A sole criterion is left out, as Inspect's templates mean the reference by {criterion}."""
    hidden = HIDDEN_FROM_JUDGES if len(run.criteria) > 1 else (*HIDDEN_FROM_JUDGES, "criterion")
    return [name for name in run.columns if name not in hidden]


def _require_criterion_in_prompt(judge: Judge, criteria: list[str | None]) -> None:
    if not judge.verbatim and {"criterion", "rubric"}.isdisjoint(judge.placeholders):
        raise InputError(
            f"The prompt {quote(judge.prompt)} would ask the same about each of {listing(criteria)}. Choose one, "
            f"as with {option('criterion', criteria[0])}, or put {{criterion}} in the prompt."
        )


# A table of items


def _about_a_table(source: Any, judges: list[Judge], options: ReadOptions) -> Questions:
    tables = list_of_runs(source)
    if len(tables) != 1:
        raise InputError("Give one table of items.")
    items, doubts = read_items(tables[0], judges, options.columns or {}, options.encoding)
    return Questions(items, judges, doubts)


def _about_new_items(source: Any, rivals: Rivals, options: ReadOptions, why_no_log: InputError) -> Questions:
    if not _holds_items(source, options):
        raise why_no_log from None
    if options.criteria or not (rivals.models and rivals.prompts):
        raise InputError(
            f"{why_no_log} If these are items that nobody has judged yet, give `model=` and "
            f"{option('prompt', 'prompt.txt')}, or a file as `judges=`."
        )
    grid = rivals.as_grid()
    if options.classes is not None:
        grid["classes"] = options.classes
    if options.scale is not None:
        grid["scale"] = options.scale
    return _about_a_table(source, read_judges(grid), options)


def _holds_items(source: Any, options: ReadOptions) -> bool:
    try:
        items, _ = read_items(list_of_runs(source)[0], [], options.columns or {}, options.encoding)
    except InputError:
        return False
    return bool(items)


def read_items(
    source: Any, judges: Sequence[Judge], columns: Columns, encoding: str | None
) -> tuple[list[Item], list[str]]:
    """The rows of any table with an "item" column, and warnings about them."""
    table, warnings = read_rows(source, columns, encoding, "the items", as_written=True)
    require_items(table)
    names = table["item"].astype(object).map(as_name, na_action="ignore")
    if names.isna().any():
        raise InputError(f"{place(table, names.isna())}: the item is empty. Fill it in, or remove the row.")
    twice = names.duplicated()
    if twice.any():
        raise InputError(f"{place(table, twice)}: item {quote(names[twice].iloc[0])} is there twice. Keep one.")
    cells = table.drop(columns=["item", ORIGIN])
    items = []
    for name, row in zip(names, cells.to_numpy(object), strict=True):
        texts = zip(cells.columns, map(_cell_as_text, row), strict=True)
        items.append(Item(name, {column: text for column, text in texts if text}))
    return items, warnings + _check_placeholders(items, judges, list(cells.columns))


def _cell_as_text(value: Any) -> str:
    if pd.api.types.is_list_like(value):
        return json.dumps(value if isinstance(value, dict) else list(value), ensure_ascii=False, default=str)
    if pd.isna(value):
        return ""
    if isinstance(value, float) and value.is_integer():
        return str(int(value))
    return as_text(value)


def _check_placeholders(items: Sequence[Item], judges: Sequence[Judge], columns: list[str]) -> list[str]:
    """Refuses a placeholder that no item could fill, and returns a warning if some items leave one empty."""
    for judge in judges:
        if not judge.verbatim:
            _require_fillable(judge, ["item", *columns])
    placeholders = list({name for judge in judges for name in judge.placeholders})
    with_gaps = [item.name for item in items if not all(item.fields(placeholders).values())]
    if not with_gaps:
        return []
    return [f"A placeholder is left empty for {count(len(with_gaps), 'item')}: {listing(with_gaps, 3)}."]


def _require_fillable(judge: Judge, columns: list[str]) -> None:
    if not judge.placeholders:
        raise InputError(
            f"The prompt {quote(judge.prompt)} has no placeholder, so every item would get the same question. "
            f"Put a column's name in single braces; the columns are {listing(columns, 15)}."
        )
    if unknown := [name for name in judge.placeholders if name not in map(header_key, columns)]:
        raise InputError(
            f"The prompt {quote(judge.prompt)} has the unknown placeholder {{{unknown[0]}}}. The columns are "
            f"{listing(columns, 15)}. Double the braces to keep them as text."
        )
    if unused := [name for name in judge.pair if name not in judge.placeholders]:
        raise InputError(
            f'"pair" names {quote(unused[0])}, but the prompt {quote(judge.prompt)} does not show it. Add it in braces.'
        )
