"""The judges file: every combination of its models, prompts and call parameters is a judge."""

import json
import os
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

from llm_judge_lsm.answers import Category, Pair, Rating, YesNo
from llm_judge_lsm.core import limits
from llm_judge_lsm.core.cells import as_number, header_key, spelling
from llm_judge_lsm.core.options import SCALES
from llm_judge_lsm.core.require import require_choice
from llm_judge_lsm.core.schema import SETTINGS, judge_name
from llm_judge_lsm.core.words import listing, printable, quote
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.content import Content

from .judge import YES_OR_NO, Judge

T = TypeVar("T")

OPTION_TYPES = {
    "name": str,
    "system": str,
    "classes": list | tuple,
    "scale": str,
    "difficulty": bool,
    "structured": bool,
    "pair": list | tuple,
}
HEADERS = ("extra_headers", "default_headers", "headers")
PRICES = ("input_cost_per_token", "output_cost_per_token")
SERVER = ("api_base", "api_key", "api_key_env", "api_version", "timeout", "organization", "base_url")
CONNECTION = (*SERVER, *HEADERS, *PRICES)
CONNECTION_PREFIXES = ("aws_", "vertex_", "azure_")
NEVER_A_PROMPT = ("model", "system", "scale", *CONNECTION)

TERMS_OF_THE_RUN = ("repeats", "concurrency", "adaptive", "max_cost", "rate_limit")
SET_BY_COLLECT = (
    *("n", "messages", "stream", "response_format", "drop_params"),
    *("caching", "cache", "num_retries", "max_retries"),
)
TAKE_A_LIST = ("stop", "stop_sequences", "safety_settings", "tools", "models", "transforms", "plugins")
TAKE_A_NUMBER = (
    *("temperature", "top_p", "top_k", "seed", "timeout", "num_ctx"),
    *("max_tokens", "max_completion_tokens", "num_predict", "max_output_tokens"),
)


class SharedSettings(NamedTuple):
    """The settings of a file that names no judge. They apply to the judges of a log."""

    parameters: dict[str, Any]
    connection: dict[str, Any]


def read_judges(source: Any, default_answers: Mapping[str, Any] | None = None) -> list[Judge]:
    """The judges of a TOML file or a dict. Each `[[judges]]` table is a grid that inherits the top level.

    `default_answers` has the classes, or the pair, for a file that names none.
    """
    if isinstance(source, str | os.PathLike):
        return read_toml(source, lambda settings: read_judges(settings, default_answers))
    grids = source.get("judges", [{}]) if isinstance(source, Mapping) else None
    if not (isinstance(grids, list) and grids and all(isinstance(grid, Mapping) for grid in grids)):
        raise InputError("`judges=` is a TOML file or a dict, with a model and a table of prompts.")
    top_level = {key: value for key, value in source.items() if key != "judges"}
    names_its_answers = any("classes" in table or "pair" in table for table in (top_level, *grids))
    if default_answers and not names_its_answers:
        top_level = {**default_answers, **top_level}
    judges = [judge for grid in grids for judge in _judges_of_grid({**top_level, **grid})]
    if twice := [name for name, times in Counter(judge.name for judge in judges).items() if times > 1]:
        raise InputError(f'The judge {quote(twice[0])} is there twice. Remove one, or give each grid its own "name".')
    if len({judge.kind for judge in judges}) > 1:
        raise InputError("All the judges of one log must have the same classes and scale. Collect the others apart.")
    return judges


def read_shared_settings(source: Any) -> SharedSettings | None:
    """The file's settings for a log's judges, or None if it names judges of its own."""
    if isinstance(source, str | os.PathLike):
        return read_toml(source, read_shared_settings)
    if not isinstance(source, Mapping) or source.keys() & {"model", "prompt", "judges", *OPTION_TYPES}:
        return None
    settings = dict(source)
    connection = _pop_connection(settings)
    axes = {key: _values_to_try(key, value) for key, value in settings.items()}
    if several := [key for key, values in axes.items() if len(values) > 1]:
        raise InputError(f"{quote(several[0])} has several values. For a grid, add a model and a [prompt] table.")
    return SharedSettings({key: values[0] for key, values in axes.items()}, connection)


def read_toml(path: Any, interpret: Callable[[dict[str, Any]], T]) -> T:
    """Whatever `interpret` refuses is reported under the file's name."""
    file = Content(Path(path).expanduser())
    try:
        settings = tomllib.loads(file.utf8.decode())
        if file.warnings:
            raise file.error("this is not UTF-8, as TOML must be. Save it as UTF-8.")
        return interpret(settings)
    except (tomllib.TOMLDecodeError, RecursionError) as fault:
        raise file.error(f"this is not valid TOML: {printable(fault)}. Mend that line.") from None
    except InputError as fault:
        names_the_file = str(fault).startswith(printable(file.path))
        raise (fault if names_the_file else file.error(str(fault))) from None


def _judges_of_grid(settings: dict[str, Any]) -> Iterator[Judge]:
    prompts = _pop_prompts(settings)
    options = _pop_options(settings)
    connection = _pop_connection(settings)
    grid_name = options.pop("name", None)
    axes = {key: _values_to_try(key, value) for key, value in settings.items()}
    models = axes.pop("model", [])
    if not models or not all(isinstance(model, str) and model for model in models):
        raise InputError('There is no model. Name it as litellm does, as in model = ["openai/gpt-4o-mini"].')
    if len(models) * len(prompts) * prod(map(len, axes.values())) > limits.JUDGES:
        raise InputError(f"This grid has more than {limits.JUDGES} judges. Try fewer values at a time.")
    in_the_name = [key for key in SETTINGS if key in axes]
    in_the_name += sorted(key for key in axes if key not in SETTINGS and len(axes[key]) > 1)
    for model, prompt, *values in product(models, prompts, *axes.values()):
        parameters = dict(zip(axes, values, strict=True))
        name_parts = {"model": f"{grid_name}: {model}" if grid_name else model, "prompt": prompt}
        name = judge_name(name_parts | {key: parameters[key] for key in in_the_name})
        yield Judge(name, model, str(prompt), prompts[prompt], parameters, **options, connection=connection)


def _values_to_try(key: str, value: Any) -> list[Any]:
    """One axis of the grid."""
    if key in TERMS_OF_THE_RUN:
        raise InputError(f"{quote(key)} is no setting of a judge. Give it as `{key}=`.")
    if key in SET_BY_COLLECT:
        raise InputError(f"{quote(key)} is set by collect itself, to keep repeats independent. Remove it.")
    has_several = isinstance(value, list | tuple)
    if has_several and key in TAKE_A_LIST:
        has_several = any(isinstance(element, list | tuple) for element in value)
    values = list(value) if has_several else [value]
    is_valid = bool(values) and _is_json(values)
    if key in TAKE_A_NUMBER and not (is_valid and all(map(_is_number, values))):
        raise InputError(f"{quote(key)} must be a number, or a list of them.")
    if not is_valid:
        raise InputError(f"{quote(key)} must be a value, or a list of them.")
    return values


def _is_json(value: Any) -> bool:
    try:
        json.dumps(value, allow_nan=False)
    except (TypeError, ValueError):
        return False
    return True


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _pop_prompts(settings: dict[str, Any]) -> Mapping[str, str]:
    prompts = settings.pop("prompt", None)
    if isinstance(prompts, str):
        return {"prompt": prompts}
    if not isinstance(prompts, Mapping) or not prompts:
        raise InputError('There is no prompt. Add a [prompt] table, with a line such as terse = "Is {answer} right?".')
    for name, text in prompts.items():
        if not isinstance(text, str) or name in NEVER_A_PROMPT:
            raise InputError(f"{quote(name)} stands under [prompt], but is no prompt. Move it above that line.")
    return prompts


def _pop_options(settings: dict[str, Any]) -> dict[str, Any]:
    """The settings that are for us and not for the model, with the classes and the scale filled in."""
    options = {key: settings.pop(key) for key in OPTION_TYPES if key in settings}
    for key, value in options.items():
        if not isinstance(value, OPTION_TYPES[key]):
            raise InputError(f"{quote(key)} cannot be {quote(value)}. docs/collect.md says what it takes.")
    if "pair" in options:
        pair = tuple(map(header_key, options["pair"]))
        if len(pair) != 2 or pair[0] == pair[1] or options.keys() & {"classes", "scale"}:
            raise InputError('"pair" names two columns, as in pair = ["output_a", "output_b"], and takes no classes.')
        return options | {"pair": pair, "classes": Pair().classes, "scale": Pair.scale}
    if "scale" in options:
        require_choice("scale", options["scale"], SCALES)
        if "classes" not in options:
            raise InputError("A scale needs its values, as in classes = [1, 2, 3, 4, 5].")
    classes = tuple(map(spelling, options.get("classes", YES_OR_NO)))
    are_distinct = len(set(classes)) == len(classes)
    if not (are_distinct and 2 <= len(classes) <= limits.CLASSES) or "" in classes:
        raise InputError(f'"classes" takes 2 to {limits.CLASSES} different values; it has {listing(classes)}.')
    return options | {"classes": classes, "scale": options.get("scale", _usual_scale(classes))}


def _usual_scale(classes: tuple[str, ...]) -> str:
    if len(classes) == 2:
        return YesNo.scale
    return Rating.scale if all(as_number(name) is not None for name in classes) else Category.scale


def is_of_the_connection(key: str) -> bool:
    return key in CONNECTION or key.startswith(CONNECTION_PREFIXES)


def _pop_connection(settings: dict[str, Any]) -> dict[str, Any]:
    keys = list(filter(is_of_the_connection, settings))
    connection = {key: settings.pop(key) for key in keys}
    for key, value in connection.items():
        if not _suits_the_connection(key, value):
            raise InputError(f"{quote(key)} takes one value. For several, write a [[judges]] table for each.")
    if variable := connection.pop("api_key_env", None):
        if not os.environ.get(variable):
            raise InputError('The environment variable that "api_key_env" names is not set. Set it to the key.')
        connection["api_key"] = os.environ[variable]
    return connection


def _suits_the_connection(key: str, value: Any) -> bool:
    if key == "timeout" or key.endswith("per_token"):
        return isinstance(value, int | float)
    return isinstance(value, Mapping if key in HEADERS else str)
