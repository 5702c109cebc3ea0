"""A page that is sent on names files without the sender's folders."""

import os
import re
from collections.abc import Iterable, Sequence
from pathlib import PureWindowsPath

SUFFIX = r"\.(?:csv|tsv|jsonl?|ndjson|parquet|xls[xm]?|gz|zip|eval|lsm|toml|txt|log)(?:\.gz)?\b"
IN_A_WORD = r"""[^\s"'`=(:]"""
ROOT = r"(?:~|[A-Za-z]:|\\)?[/\\](?=[\w.])"
IN_A_FOLDER = r"""(?:'"'"'|(?! --| '?[/~])[^"`:\n])"""  # spaces too, up to a command's next argument
ABSOLUTE = rf"{ROOT}{IN_A_FOLDER}*?{SUFFIX}"
RELATIVE = rf"{IN_A_WORD}*[/\\]{IN_A_WORD}*?{SUFFIX}"
CUT = "..."  # in the middle of a long name


class Folders:
    """The paths of the `sources`, and any others that the page's own `texts` name, such as a saved result's."""

    def __init__(self, sources: Sequence[str], texts: Iterable[str]) -> None:
        spellings = {spelt for source in sources for spelt in _spellings(source) if len(_parts(spelt)) > 1}
        known = [rf"{path}(?:[/\\]{IN_A_WORD}*\w)?" for path in _longest_first(spellings)]
        pattern = _at_a_words_start([*known, ABSOLUTE, RELATIVE])
        found = {path for text in set(texts) for path in pattern.findall(text)} | spellings
        self._whole = {_whole(path) for path in (*found, *sources) if CUT not in path}
        self._found = _at_a_words_start(_longest_first(found)) if found else None

    def removed_from(self, text: str) -> str:
        return self._found.sub(lambda path: self.name_of(path[0]), text) if self._found else text

    def name_of(self, path: str) -> str:
        """The file's name. Namesakes keep as many folders as it takes to tell them apart, as in old/run.csv."""
        parts = _parts(path.rpartition(CUT)[2])
        for size in range(1, len(parts)):
            if sum(whole[-size:] == parts[-size:] for whole in self._whole) < 2:
                return "/".join(parts[-size:])
        return "/".join(parts) or path


def _spellings(source: str) -> set[str]:
    expanded = os.path.expanduser(source)  # noqa: PTH111
    return {source.rstrip("/\\"), os.path.normpath(expanded), os.path.abspath(expanded)}  # noqa: PTH100


def _whole(path: str) -> tuple[str, ...]:
    return _parts(os.path.abspath(os.path.expanduser(path)))  # noqa: PTH100, PTH111


def _parts(path: str) -> tuple[str, ...]:
    """Under either separator, as a saved result may come from another system."""
    parsed = PureWindowsPath(path)
    return parsed.parts[1:] if parsed.anchor else parsed.parts


def _longest_first(paths: Iterable[str]) -> list[str]:
    return [re.escape(path) for path in sorted(paths, key=len, reverse=True)]


def _at_a_words_start(patterns: Sequence[str]) -> re.Pattern[str]:
    return re.compile(rf"(?<![\w/\\.:~-])(?:{'|'.join(patterns)})(?![\w-])")
