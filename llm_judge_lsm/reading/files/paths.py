"""What the user passed, as named runs: files, folders, patterns, frames and records."""

import glob
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from llm_judge_lsm.core.words import printable
from llm_judge_lsm.errors import InputError

SUFFIXES = {".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".gz", ".eval"}


def named_runs(source: Any) -> dict[str, Any]:
    """Each run by name, as a path or a frame."""
    if isinstance(source, Mapping) and "verdict" not in source:
        parts = [(str(name), run) for name, given in source.items() for run in _expand(given)]
    else:
        runs = [run for given in list_of_runs(source) for run in _expand(given)]
        parts = list(zip(run_names(runs), runs, strict=True))
    if not parts:
        raise InputError("No verdicts were given. Pass a file, a folder or a DataFrame.")
    named: dict[str, Any] = {}
    for name, run in parts:
        named[name if name not in named else f"{name} ({len(named) + 1})"] = run
    return named


def run_names(runs: Sequence[Any]) -> list[str]:
    """A file goes by its stem where that is enough, and anything else by its number."""
    paths = [Path(run) if isinstance(run, str | os.PathLike) else None for run in runs]
    stems = [path.name.removesuffix(".gz").rsplit(".", 1)[0] if path else "" for path in paths]
    if twice := [path for path in paths if path and paths.count(path) > 1]:
        raise InputError(f"The same run is given twice: {printable(twice[0])}. Leave one out.")
    return [
        f"run {number}" if path is None else stem if stem and stems.count(stem) == 1 else str(path)
        for number, (stem, path) in enumerate(zip(stems, paths, strict=True), start=1)
    ]


def list_of_runs(source: Any) -> Sequence[Any]:
    return source if isinstance(source, list | tuple) and not is_records(source) else [source]


def is_records(source: Sequence[Any]) -> bool:
    return bool(source) and isinstance(source[0], Mapping)


def _expand(source: Any) -> list[Any]:
    if hasattr(type(source), "_verdict_source_"):
        source = source._verdict_source_()
    if not isinstance(source, str | os.PathLike):
        return [source]
    path = Path(source).expanduser()
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path, it takes a name of any length)
        files = [file for file in sorted(path.iterdir()) if file.suffix in SUFFIXES and file.name[0] not in ".~_"]
        files = files or _of_deepeval(path)
        if not files:
            raise InputError(f"{printable(path)}: the folder holds no file of verdicts.")
        return files
    matches = [] if os.path.exists(path) else sorted(glob.glob(str(path)))  # noqa: PTH110, PTH207
    return [Path(match) for match in matches] or [path]


def _of_deepeval(folder: Path) -> list[Path]:
    """Its hidden files are copies of one run, of which the cache holds the most."""
    return [*sorted(folder.glob(".deepeval-cache.json")), *sorted(folder.glob(".*.json"))][:1]


def names_a_file(text: str) -> bool:
    return all(map(os.path.exists, _expand(text)))
