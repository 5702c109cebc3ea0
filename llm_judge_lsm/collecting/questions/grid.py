"""The judges file: every combination of its models, prompts and call parameters is a judge."""

import json
import os
import tomllib
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from itertools import product
from math import prod
from pathlib import Path
from typing import Any, TypeVar

from llm_judge_lsm.answers.scale import PREFERENCES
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
OPTIONS = {
    "name": str,
    "system": str,
    "classes": list | tuple,
    "scale": str,
    "difficulty": bool,
    "structured": bool,
    "pair": list | tuple,
}
HEADERS = ("extra_headers", "default_headers", "headers")
CONNECTION = (
    *("api_base", "api_key", "api_key_env", "api_version", "timeout", "organization", "base_url", *HEADERS),
    *("input_cost_per_token", "output_cost_per_token"),
)
CONNECTION_PREFIXES = ("aws_", "vertex_", "azure_")
OURS = ("n", "messages", "stream", "response_format", "drop_params", "caching", "cache", "num_retries", "max_retries")
LISTS = ("stop", "stop_sequences", "safety_settings", "tools", "models", "transforms", "plugins")  # one is one value
NUMERIC = (
    "temperature",
    "top_p",
    "top_k",
    "max_tokens",
    "max_completion_tokens",
    "seed",
    "timeout",
    "num_ctx",
    "num_predict",
    "max_output_tokens",
)


def read_judges(source: Any, usual: Mapping[str, Any] | None = None) -> list[Judge]:
    """From a TOML file, or a dict like it. Each `[[judges]]` table is a grid that inherits the top level.

    `usual` has the classes, or the pair, for a file that names none.
    """
    if isinstance(source, str | os.PathLike):
        return _from_file(source, lambda given: read_judges(given, usual))
    grids = source.get("judges", [{}]) if isinstance(source, Mapping) else None
    if not (isinstance(grids, list) and grids and all(isinstance(grid, Mapping) for grid in grids)):
        raise InputError("`judges=` is a TOML file or a dict, with a model and a table of prompts.")
    top = {key: value for key, value in source.items() if key != "judges"}
    if usual and not any({"classes", "pair"} & own.keys() for own in (top, *grids)):
        top = {**usual, **top}
    judges = [judge for grid in grids for judge in _grid({**top, **grid})]
    if twice := [name for name, times in Counter(judge.name for judge in judges).items() if times > 1]:
        raise InputError(f'The judge {quote(twice[0])} is there twice. Remove one, or give each grid its own "name".')
    if len({(judge.classes, judge.scale) for judge in judges}) > 1:
        raise InputError("All the judges of one log must have the same classes and scale. Collect the others apart.")
    return judges


def shared_settings(source: Any) -> tuple[dict[str, Any], dict[str, Any]] | None:
    """The parameters and the connection of a file that names no judge, and so is for those of a log."""
    if isinstance(source, str | os.PathLike):
        return _from_file(source, shared_settings)
    if not isinstance(source, Mapping) or source.keys() & {"model", "prompt", "judges", *OPTIONS}:
        return None
    connection = _connection(given := dict(source))
    axes = {key: _axis(key, value) for key, value in given.items()}
    if several := [key for key, values in axes.items() if len(values) > 1]:
        raise InputError(f"{quote(several[0])} has several values. For a grid, add a model and a [prompt] table.")
    return {key: values[0] for key, values in axes.items()}, connection


def _from_file(path: Any, read: Callable[[dict[str, Any]], T]) -> T:
    file = Content(Path(path).expanduser())
    try:
        given = tomllib.loads(file.utf8.decode())
        if file.warnings:
            raise file.error("this is not UTF-8, as TOML must be. Save it as UTF-8.")
        return read(given)
    except (tomllib.TOMLDecodeError, RecursionError) as fault:
        raise file.error(f"this is not valid TOML: {printable(fault)}. Mend that line.") from None
    except InputError as fault:
        raise fault if str(fault).startswith(printable(file.path)) else file.error(str(fault)) from None


def _grid(given: dict[str, Any]) -> Iterator[Judge]:
    prompts = given.pop("prompt", None)
    prompts = {"prompt": prompts} if isinstance(prompts, str) else prompts
    if not isinstance(prompts, Mapping) or not prompts:
        raise InputError('There is no prompt. Add a [prompt] table, with a line such as terse = "Is {answer} right?".')
    if stray := [
        name
        for name, text in prompts.items()
        if not isinstance(text, str) or name in ("model", "system", "scale", *CONNECTION)
    ]:
        raise InputError(f"{quote(stray[0])} stands under [prompt], but is no prompt. Move it above that line.")
    options, connection = _options(given), _connection(given)
    label = options.pop("name", None)
    axes = {key: _axis(key, value) for key, value in given.items()}
    if not all(isinstance(model, str) and model for model in axes.get("model", [None])):
        raise InputError('There is no model. Name it as litellm does, as in model = ["openai/gpt-4o-mini"].')
    if len(prompts) * prod(map(len, axes.values())) > limits.JUDGES:
        raise InputError(f"This grid has more than {limits.JUDGES} judges. Try fewer values at a time.")
    for model, prompt, *values in product(axes.pop("model"), prompts, *axes.values()):
        parameters = dict(zip(axes, values, strict=True))
        shown = [key for key in SETTINGS if key in axes] + sorted(key for key in axes if key not in SETTINGS)
        settings = {key: parameters[key] for key in shown if key in SETTINGS or len(axes[key]) > 1}
        name = judge_name({"model": f"{label}: {model}" if label else model, "prompt": prompt, **settings})
        yield Judge(name, model, str(prompt), prompts[prompt], parameters, **options, connection=connection)


def _axis(key: str, value: Any) -> list[Any]:
    if key in ("repeats", "concurrency", "adaptive", "max_cost", "rate_limit"):
        raise InputError(f"{quote(key)} is no setting of a judge. Give it as `{key}=`.")
    if key in OURS:
        raise InputError(f"{quote(key)} is set by collect itself, to keep repeats independent. Remove it.")
    one_list = (
        key in LISTS and isinstance(value, list | tuple) and not any(isinstance(own, list | tuple) for own in value)
    )
    values = list(value) if isinstance(value, list | tuple) and not one_list else [value]
    try:
        json.dumps(values, allow_nan=False)
    except (TypeError, ValueError):
        values = []
    if not values or (
        key in NUMERIC and not all(type(own) is not bool and isinstance(own, int | float) for own in values)
    ):
        raise InputError(f"{quote(key)} must be {'a number' if key in NUMERIC else 'a value'}, or a list of them.")
    return values


def _options(given: dict[str, Any]) -> dict[str, Any]:
    options = {key: given.pop(key) for key in OPTIONS if key in given}
    for key, value in options.items():
        if not isinstance(value, OPTIONS[key]):
            raise InputError(f"{quote(key)} cannot be {quote(value)}. docs/collect.md says what it takes.")
    if "pair" in options:
        options["pair"] = tuple(map(header_key, options["pair"]))
        if len(set(options["pair"])) != 2 or len(options["pair"]) != 2 or options.keys() & {"classes", "scale"}:
            raise InputError('"pair" names two columns, as in pair = ["output_a", "output_b"], and takes no classes.')
        return options | {"classes": PREFERENCES, "scale": "nominal"}
    if "scale" in options:
        require_choice("scale", options["scale"], SCALES)
        if "classes" not in options:
            raise InputError("A scale needs its values, as in classes = [1, 2, 3, 4, 5].")
    classes = tuple(map(spelling, options.get("classes", YES_OR_NO)))
    if not 2 <= len(set(classes)) == len(classes) <= limits.CLASSES or "" in classes:
        raise InputError(f'"classes" takes 2 to {limits.CLASSES} different values; it has {listing(classes)}.')
    numbers = all(as_number(name) is not None for name in classes)
    usual = "binary" if len(classes) == 2 else "ordinal" if numbers else "nominal"
    return options | {"classes": classes, "scale": options.get("scale", usual)}


def _connection(given: dict[str, Any]) -> dict[str, Any]:
    connection = {
        key: given.pop(key) for key in list(given) if key in CONNECTION or key.startswith(CONNECTION_PREFIXES)
    }
    for key, value in connection.items():
        number = key == "timeout" or key.endswith("per_token")
        if not isinstance(value, int | float if number else Mapping if key in HEADERS else str):
            raise InputError(f"{quote(key)} takes one value. For several, write a [[judges]] table for each.")
    if variable := connection.pop("api_key_env", None):
        if not os.environ.get(variable):
            raise InputError('The environment variable that "api_key_env" names is not set. Set it to the key.')
        connection["api_key"] = os.environ[variable]
    return connection
