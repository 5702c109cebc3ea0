"""What the user passed, as named runs: files, folders, patterns, frames and records."""

import glob
import os
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.words import listing, printable
from llm_judge_lsm.errors import InputError

if sys.platform == "win32":  # before Python 3.12, Path itself can have no subclass
    from pathlib import WindowsPath as LocalPath
else:
    from pathlib import PosixPath as LocalPath

SUFFIXES = {".csv", ".tsv", ".json", ".jsonl", ".ndjson", ".parquet", ".xlsx", ".gz", ".eval"}  # read from a folder
UNREAD_TABLES = {".xls", ".xlsm", ".ods", ".feather", ".arrow", ".pq", ".zst", ".bz2", ".xz"}


class FirstOfFolder(LocalPath):
    """A folder's first file, which carries to its reader what there is to say of those that were passed over."""

    notes: Sequence[str] = ()
    warnings: Sequence[str] = ()


def named_runs(source: Any) -> dict[str, Any]:
    """Each run by name, as a path or a frame. A folder or a pattern gives a run for each of its files."""
    if is_runs_by_name(source):
        parts = [(str(name), run) for name, passed in source.items() for run in _expanded(passed)]
    else:
        runs = [run for passed in list_of_runs(source) for run in _expanded(passed)]
        parts = list(zip(run_names(runs), runs, strict=True))
    if not parts:
        raise InputError("No verdicts were given. Pass a file, a folder or a DataFrame.")
    named: dict[str, Any] = {}
    for name, run in parts:
        unique_name = f"{name} ({len(named) + 1})" if name in named else name
        named[unique_name] = run
    return named


def run_names(runs: Sequence[Any]) -> list[str]:
    """A file goes by its stem where no other has the same, and else by its path. Anything else goes by its number."""
    paths = [Path(run) if isinstance(run, str | os.PathLike) else None for run in runs]
    for path in paths:
        if path and paths.count(path) > 1:
            raise InputError(f"The same run is given twice: {printable(path)}. Leave one out.")
    stems = [path.name.removesuffix(".gz").rsplit(".", 1)[0] if path else "" for path in paths]
    names = []
    for number, (path, stem) in enumerate(zip(paths, stems, strict=True), start=1):
        if path is None:
            names.append(f"run {number}")
        elif stem and stems.count(stem) == 1:
            names.append(stem)
        else:
            names.append(str(path))
    return names


def list_of_runs(source: Any) -> Sequence[Any]:
    """A list of runs as it is, and a single run in a list. A list of records is a single run."""
    return source if isinstance(source, list | tuple) and not is_records(source) else [source]


def gold_sources(gold: Any) -> Sequence[Any]:
    """Each table that `gold=` names."""
    return [] if gold is None or gold is False else list_of_runs(gold)


def is_runs_by_name(source: Any) -> bool:
    """Whether it is a dict of runs, and not of one table's columns."""
    return isinstance(source, Mapping) and "verdict" not in source


def is_records(source: Sequence[Any]) -> bool:
    return bool(source) and isinstance(source[0], Mapping)


def is_a_folder(source: Any) -> bool:
    """Whether it is one folder, alone or in a list."""
    first, *others = list_of_runs(source)
    return not others and isinstance(first, str | os.PathLike) and os.path.isdir(os.path.expanduser(first))  # noqa: PTH111, PTH112


def names_a_file(text: str) -> bool:
    return all(map(os.path.exists, _expanded(text)))


def _expanded(source: Any) -> list[Any]:
    """The files of a folder or of a pattern. Anything else stands for itself."""
    if hasattr(type(source), "_verdict_source_"):
        source = source._verdict_source_()
    if not isinstance(source, str | os.PathLike):
        return [source]
    if source == "":  # Path would take it for the working folder
        raise InputError(
            'A name is empty, as an unset shell variable leaves it. Name the file, or "." for this folder.'
        )
    if isinstance(source, FirstOfFolder):
        return [source]
    path = Path(source).expanduser()
    if os.path.isdir(path):  # noqa: PTH112 (unlike Path, it takes a name of any length)
        return _files_in(path)
    if os.path.exists(path):  # noqa: PTH110
        return [path]
    matches = sorted(glob.glob(str(path)))  # noqa: PTH207
    return [Path(match) for match in matches] or [path]


def _files_in(folder: Path) -> list[Path]:
    entries = [entry for entry in sorted(folder.iterdir()) if not entry.name.startswith((".", "~", "__"))]
    files = [entry for entry in entries if entry.suffix.lower() in SUFFIXES and entry.name[0] != "_"]
    others = sorted(set(entries) - set(files))
    if files:
        return [_telling_of(others, files[0]), *files[1:]] if others else files
    # DeepEval's hidden files are copies of one run, of which the cache holds the most.
    hidden = [*folder.glob(".deepeval-cache.json"), *sorted(folder.glob(".*.json"))]
    if not hidden:
        remedy = f" To read any of {listing(other.name for other in others)}, name it." if others else ""
        raise InputError(f"{printable(folder)}: the folder holds no file of verdicts.{remedy}")
    return hidden[:1]


def _telling_of(passed_over: list[Path], file: Path) -> FirstOfFolder:
    first = FirstOfFolder(file)
    start = f"In {printable(file.parent.name or '.')}, did not read"
    tables = [path.name for path in passed_over if path.suffix.lower() in UNREAD_TABLES]
    if tables:
        remedy = "Save such a table as CSV, or name the files that count."
        first.warnings = [Doubt(f"{start} {listing(tables)}, for the format. {remedy}")]
    if rest := [path.name for path in passed_over if path.name not in tables]:
        first.notes = [f"{start} {listing(rest)}. To read a file or a folder of these, name it."]
    return first
