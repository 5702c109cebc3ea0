"""Finding and reading the settings file. Its values come out as argparse would leave those of the same flags."""

import argparse
import codecs
import glob
import os
import re
import tomllib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from llm_judge_lsm.core.options import ReadOptions
from llm_judge_lsm.core.require import did_you_mean, require_choice
from llm_judge_lsm.core.schema import ROLES
from llm_judge_lsm.core.words import listing, printable, quote, shorten
from llm_judge_lsm.errors import InputError

from .arguments import COMMANDS, FLAGS
from .flags import Flag, assignment, flag, names
from .output import tell

Values = dict[str, Any]  # by the name of their flag

VERSION = 1
OWN_FILE = "judge-lsm.toml"
PYPROJECT = "pyproject.toml"
TOOL = "judge-lsm"
READING = "reading"  # the name of the tables that say how to read particular files
OTHER_TOOL_NAMES = ("judge_lsm", "llm-judge-lsm", "llm_judge_lsm")
OUR_TABLE = re.compile(r"""(tool\s*\.|^)\s*["']?(llm[-_])?judge[-_]lsm["']?\s*([].]|=\s*\{)""", re.MULTILINE)
REPOSITORY_MARKS = (".git", ".hg")
WITHOUT_IT = "To run without the file, pass --no-settings."

# The file may have come with someone else's repository. So nothing here may choose a server, a key, whom to ask or a
# place to write, and a new flag is refused until it is added.
SETTABLE = (
    *("gold", "positive", "threshold", "lower_is_better", "scale", "classes", "columns", "humans", "sheet", "missing"),
    *("criterion", "encoding", "same_question", "method", "gold_design", "assume_rate", "assume_accuracy", "level"),
    *("seed", "covariates", "treatment", "control", "priors", "gold_weight", "engine", "calibration"),
    *("json", "markdown", "details", "slice", "sheet_size", "cost_ratio", "title", "by", "measure", "systems"),
    *("rater", "target", "browser", "side_by_side", "within", "text", "track"),
    *("pass_rate_above", "mean_score_above", "win_rate_above", "fpr_below", "fnr_below", "max_drop", "baseline"),
    *("system", "judge", "probability", "allow_uncorrected", "max_missing", "unsure"),
    *("goal", "like", "max_error", "rounds"),
    *("target_width", "of", "label_price", "verdict_price", "item_price"),
    *("repeats", "max_cost", "adaptive", "concurrency", "rate_limit", "keep_going"),
)
OF_READING = (*ReadOptions.meanings(), "same_question", "gold_design")  # what one of those tables may set
PLURAL = {"column": "columns", "prior": "priors"}
CELL_VALUES = ("positive", "control", "missing", "classes")  # a table's cell may be true or false
MAY_BE_EMPTY = (*CELL_VALUES, "columns", "title", "rater")
VALUES_IN_TOML = """Values are written as in level = 0.8, json = true, gold = "gold.csv" or gold = 'C:\\gold.csv'."""
SECRET = re.compile(r"(^|_)(key|token|secret|password)$")


@dataclass(frozen=True)
class FileReading:
    """Options for the commands that read one of these files."""

    files: Sequence[str]  # or folders, or patterns, as seen from the working folder
    values: Values

    def covers(self, source: str) -> bool:
        """A folder stands for the files in it."""
        ours = {path for name in self.files for path in _paths_of(name)}
        folders = {path.parent for path in ours}
        return any(path in ours or path in folders or path.parent in ours for path in _paths_of(source))

    def without_joining(self) -> "FileReading":
        """What these files are to each other, such as repeats, says nothing of another file."""
        columns = [(role, names) for role, names in self.values.get("columns", []) if names != ["run"]]
        values = {name: value for name, value in self.values.items() if name != "columns"}
        return replace(self, values=values | {"columns": columns} if columns else values)


def _paths_of(name: str) -> list[Path]:
    name = os.path.expanduser(name)  # noqa: PTH111
    paths = [name] if os.path.lexists(name) else glob.glob(name)  # noqa: PTH207
    return [Path(os.path.realpath(path)) for path in paths]


@dataclass(frozen=True)
class Settings:
    path: Path | None = None
    shared: Values = field(default_factory=dict)  # for every command that has the option
    by_command: Mapping[str, Values] = field(default_factory=dict)
    readings: Sequence[FileReading] = ()
    passed_over: Path | None = None  # a pyproject.toml in the same folder that has settings too

    @property
    def name(self) -> str:
        return printable(self.path)


def find_settings() -> Settings:
    """The settings of the nearest folder that has any, or empty ones."""
    for folder in _folders_upward():
        own_file, pyproject = folder / OWN_FILE, folder / PYPROJECT
        if os.path.lexists(own_file):
            if not own_file.is_file():
                raise InputError(f"Cannot read {printable(own_file)}: it is not a regular file. {WITHOUT_IT}")
            return replace(read_settings(own_file), passed_over=pyproject if _has_our_table(pyproject) else None)
        if _has_our_table(pyproject):
            return read_settings(pyproject)
    return Settings()


def _folders_upward() -> Iterator[Path]:
    """The working folder and those above it, as relative paths, up to the root of the repository."""
    try:
        levels = len(Path.cwd().parts)
    except OSError:  # it was deleted
        return
    folder = Path()
    for _ in range(levels):
        yield folder
        if any(os.path.lexists(folder / mark) for mark in REPOSITORY_MARKS):
            return
        folder /= ".."


def _has_our_table(pyproject: Path) -> bool:
    """The file serves other tools too, so its faults are ours only if it has our table."""
    if not os.path.isfile(pyproject):  # noqa: PTH113 (unlike Path, it bears a folder that may not be searched)
        return False
    try:
        text = _decoded(pyproject.read_bytes(), errors="replace").replace("\0", "")
    except OSError as fault:
        tell(f"warning: cannot read {printable(pyproject)}: {fault.strerror}. Any settings in it are passed over.")
        return False
    if not re.search("judge[-_]lsm", text):
        return False
    try:
        document = tomllib.loads(text)
    except (ValueError, RecursionError):
        return bool(OUR_TABLE.search(text))
    tools = document.get("tool")
    return TOOL in document or (isinstance(tools, dict) and any(name in tools for name in (TOOL, *OTHER_TOOL_NAMES)))


def read_settings(path: Path) -> Settings:
    """The whole file is checked, whichever command runs."""
    table, heading = _our_table(_parsed(path), path)
    _require_known_version(table.pop("version", VERSION), path)
    by_command = {}
    for command in COMMANDS:
        if command in table:
            by_command[command] = _values(table.pop(command), path, [*heading, command], command)
    readings = _readings(table.pop(READING, []), path, [*heading, READING])
    return Settings(path, _values(table, path, heading, None), by_command, readings)


def _readings(tables: Any, path: Path, heading: list[str]) -> list[FileReading]:
    place = f"{printable(path)}, [[{'.'.join(heading)}]]"
    if not isinstance(tables, list) or not all(isinstance(table, dict) for table in tables):
        raise InputError(f"{place}: there may be several of these tables, so the heading needs double brackets.")
    try:
        return [_reading(table, path.parent) for table in tables]
    except InputError as fault:
        raise InputError(f"{place}: {fault}") from None


def _reading(table: dict[str, Any], folder: Path) -> FileReading:
    files = table.pop("files", None)
    files = files if isinstance(files, list) else [files]
    if not files or not all(isinstance(name, str) and name and "\0" not in name for name in files):
        raise InputError('it must say which files it is for, as in files = ["results.csv", "runs/*.csv"].')
    for key in table:
        if option_named(key) not in OF_READING:
            raise InputError(f"{quote(key)} does not say how to read a file. Move it above this table.")
    paths = [str(folder / os.path.expanduser(name)) for name in files]  # noqa: PTH111
    return FileReading(paths, _checked_values(table, folder, None))


def _parsed(path: Path) -> dict[str, Any]:
    name = printable(path)
    try:
        text = _decoded(path.read_bytes())
    except OSError as fault:
        raise InputError(
            f"Cannot read the settings in {name}: {fault.strerror}. Check the file. {WITHOUT_IT}"
        ) from None
    except UnicodeDecodeError as fault:
        line = fault.object.count(b"\n", 0, fault.start) + 1
        raise InputError(f"{name}, line {line}: the text is not UTF-8. Save the file as UTF-8.") from None
    if "\0" in text:
        raise InputError(f"{name} is not text in UTF-8. Save the file as UTF-8.")
    try:
        return tomllib.loads(text)
    except (ValueError, RecursionError) as fault:
        raise InputError(f"{name} is not valid TOML: {printable(fault)}. {VALUES_IN_TOML} {WITHOUT_IT}") from None


def _decoded(content: bytes, errors: str = "strict") -> str:
    """TOML is UTF-8, but Notepad may put a mark before it, and PowerShell writes UTF-16."""
    is_utf16 = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return content.decode("utf-16" if is_utf16 else "utf-8-sig", errors)


def _our_table(document: dict[str, Any], path: Path) -> tuple[dict[str, Any], list[str]]:
    """The table of settings, and the parts of its heading. A file of our own needs no heading, but may have it."""
    name = printable(path)
    if TOOL in document:
        raise InputError(f"{name} has [{TOOL}]. Rename it to [tool.{TOOL}].")
    if path.name != PYPROJECT and "tool" not in document:
        return document, []
    tools = document["tool"] if isinstance(document.get("tool"), dict) else {}
    for other in OTHER_TOOL_NAMES:
        if other in tools:
            raise InputError(f"{name} has [tool.{other}]. Rename it to [tool.{TOOL}].")
    if not isinstance(tools.get(TOOL), dict):
        raise InputError(f"{name} has no table [tool.{TOOL}]. Put the options under that heading.")
    if path.name == OWN_FILE and len(document) > 1:
        raise InputError(f"{name} has options both inside and outside [tool.{TOOL}]. Remove that heading.")
    for key in document:  # other tools' keys may stand here, but one of ours would go unread
        if key in COMMANDS:
            raise InputError(f"{name} has [{key}] outside [tool.{TOOL}]. Rename it to [tool.{TOOL}.{key}].")
        if key == READING:
            raise InputError(f"{name} has [[{key}]] outside [tool.{TOOL}]. Rename it to [[tool.{TOOL}.{key}]].")
        if key.replace("-", "_") in SETTABLE:
            raise InputError(f"{name} has {quote(key)} outside [tool.{TOOL}]. Move it under that heading.")
    return tools[TOOL], ["tool", TOOL]


def _require_known_version(version: Any, path: Path) -> None:
    if type(version) is not int or version < 1:
        raise InputError(f'{printable(path)}: "version" is that of the format. Write version = 1, or leave it out.')
    if version > VERSION:
        raise InputError(
            f"{printable(path)} has settings of version {version}, and this release reads only version {VERSION}. "
            f"Upgrade llm-judge-lsm. {WITHOUT_IT}"
        )


def _values(table: Any, path: Path, heading: list[str], command: str | None) -> Values:
    """The options of one table. Every message gains the file and the table."""
    try:
        return _checked_values(table, path.parent, command)
    except InputError as fault:
        place = f"{printable(path)}, [{'.'.join(heading)}]" if heading else printable(path)
        raise InputError(f"{place}: {fault}") from None


def _checked_values(table: Any, folder: Path, command: str | None) -> Values:
    if command and not COMMANDS[command].reads_settings:
        raise InputError(f"{command} takes no settings. Remove the table.")
    if not isinstance(table, dict):
        raise InputError(f"{quote(command)} is a command, so it must be a table of that command's options.")
    values, keys = {}, dict[str, str]()
    for key, written in table.items():
        name = option_named(key)
        if command and name not in COMMANDS[command].flags:
            owners = [owner for owner in COMMANDS if name in COMMANDS[owner].flags]
            raise InputError(
                f"{command} has no option {quote(key)}. Move it to the table of {listing(owners, last='or')}."
            )
        if name in keys:
            raise InputError(f"{quote(keys[name])} and {quote(key)} set the same option. Keep one.")
        keys[name] = key
        values[name] = _with_paths_from(folder, name, _value(key, FLAGS[name], written))
    if values.get("json") and values.get("markdown"):
        raise InputError('"json" and "markdown" are both true. Keep one.')
    return values


def option_named(key: str) -> str:
    """The option that a key sets, if a file may set it. "no-gold" sets "gold"."""
    name = key.replace("-", "_")
    name = PLURAL.get(name, name)
    if name in SETTABLE:
        return name
    negated = name.removeprefix("no_")
    if negated == "gold" or (negated in SETTABLE and FLAGS[negated].is_switch):
        return negated
    if name in ("version", READING, *COMMANDS):
        raise InputError(f"{quote(key)} is not an option. It belongs at the top level of the settings.")
    if name in FLAGS or SECRET.search(name.casefold()):
        raise InputError(_why_refused(key, name))
    tables = [command for command in COMMANDS if COMMANDS[command].reads_settings]
    known = [*(option.replace("_", "-") for option in SETTABLE), "no-gold", "no-browser", "version", READING, *tables]
    hint = did_you_mean(key.lstrip("-").casefold(), known)
    raise InputError(
        f"{quote(key)} is not an option.{hint or ' The keys are the flags of --help-all, without dashes.'}"
    )


def _why_refused(key: str, name: str) -> str:
    if name == "files":
        remedy = "name the files on the command line"
    elif name in FLAGS:
        remedy = f"pass {flag(name)} on the command line"
    else:
        remedy = "keep keys in the environment"
    return (
        f"{quote(key)} cannot be a setting. A settings file never chooses a server, a key, whom to ask, a place to "
        f"write, or what belongs to a single run. Remove it, and {remedy}."
    )


def _value(key: str, declared: Flag, written: Any) -> Any:
    if key.startswith(("no-", "no_")):
        is_on = not _boolean(key, written)
        if declared.name == "gold" and is_on:
            return []  # no file of gold, and the gold column counts
        return is_on
    if declared.is_switch:
        return _boolean(key, written)
    if declared.name == "gold" and written is False:
        return False
    if declared.parse in (int, float):
        return _number(key, declared, written)
    if declared.parse is assignment:
        return _assignments(key, declared, written)
    if declared.parse is names and isinstance(written, str):
        return names(_text(key, declared, written))
    if declared.parse is names or declared.repeat:
        return _texts(key, declared, written)
    if declared.choices:
        require_choice(key, _text(key, declared, written), declared.choices)
    return _text(key, declared, written)


def _boolean(key: str, written: Any) -> bool:
    if not isinstance(written, bool):
        raise _wrong_type(key, "true or false, without quotes", written)
    return written


def _number(key: str, declared: Flag, written: Any) -> Any:
    if declared.parse is int and type(written) is not int:
        raise _wrong_type(key, "a whole number, without quotes", written)
    if type(written) not in (int, float):
        raise _wrong_type(key, "a number, without quotes", written)
    return declared.parse(str(written))


def _text(key: str, declared: Flag, written: Any) -> str:
    if declared.metavar == "FILE" and not (isinstance(written, str) and written):
        raise _wrong_type(key, "the name of a file, in quotes", written)
    if isinstance(written, bool) and declared.name in CELL_VALUES:
        return str(written).lower()
    if type(written) not in (str, int, float) or "\0" in str(written):
        raise _wrong_type(key, "text, in quotes", written)
    if written == "" and declared.name not in MAY_BE_EMPTY:
        raise InputError(f"{quote(key)} is empty. Give it a value, or remove it.")
    return str(written)


def _texts(key: str, declared: Flag, written: Any) -> list[str]:
    return [_text(key, declared, part) for part in (written if isinstance(written, list) else [written])]


def _assignments(key: str, declared: Flag, written: Any) -> list[tuple[str, list[str]]]:
    """Each name with its values, from a TOML table or from texts such as "item=id"."""
    if isinstance(written, dict):
        pairs = [(name, _texts(f"{key}.{name}", declared, values)) for name, values in written.items()]
    else:
        try:
            pairs = [assignment(text) for text in _texts(key, declared, written)]
        except (argparse.ArgumentTypeError, InputError):
            example = '{ item = "id" }' if declared.name == "columns" else "{ fpr = [1, 9] }"
            raise _wrong_type(key, f"a table, such as {example}", written) from None
    if declared.name == "columns":
        for role, _ in pairs:
            _require_role(key, role)
    return pairs


def _require_role(key: str, role: str) -> None:
    if role not in ROLES and role.replace("-", "_") in SETTABLE:
        raise InputError(f"{quote(role)} stands in the table {quote(key)}, but is an option. Move it above that table.")
    require_choice(f"key of {quote(key)}:", role, ROLES)


def _wrong_type(key: str, wanted: str, written: Any) -> InputError:
    if isinstance(written, str):
        shown = quote(written)
    elif isinstance(written, bool):
        shown = str(written).lower()
    elif isinstance(written, dict):
        shown = "a table"
    else:
        shown = shorten(written, 70)
    return InputError(f"{quote(key)} must be {wanted}; it is {shown}.")


def _with_paths_from(folder: Path, name: str, value: Any) -> Any:
    """The value with each of its paths, which are relative to the file's folder, as seen from the working folder."""

    def from_folder(path: str) -> str:
        try:
            return str(folder / Path(path).expanduser())
        except RuntimeError:
            raise InputError(f"{quote(name)} is in the home of an unknown user: {quote(path)}. Correct it.") from None

    if name == "gold" and value:
        return [from_folder(path) for path in value]
    if name == "calibration":
        return from_folder(value)
    if name == "baseline" and value:  # which may be a system's name instead
        path = from_folder(value)
        if os.path.lexists(path) or glob.glob(path) or os.path.lexists(value):  # noqa: PTH207
            return path
    return value
