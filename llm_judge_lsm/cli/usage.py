"""The parser of the command line, and each command's short and full help."""

import argparse
import shutil
import textwrap
from collections.abc import Iterable
from typing import Any

from llm_judge_lsm.core.version import __version__
from llm_judge_lsm.core.words import WIDTH, paragraphs

from .arguments import COMMANDS, Command
from .flags import Flag, flag
from .settings import SETTABLE

EXCLUSIVE = (("gold", "no_gold"), ("markdown", "json"), ("settings", "no_settings"))
MEANING_COLUMN = 25
NARROWEST = 50
ABOUT_SETTINGS = "Options that repeat can live in judge-lsm.toml, or in [tool.judge-lsm] of pyproject.toml."


def command_line() -> argparse.ArgumentParser:
    """A flag that was not typed is parsed as None, so that a setting or its default can take its place."""
    parser = argparse.ArgumentParser(
        prog="judge-lsm",
        description="Calibrated labels and error rates from the repeated verdicts of LLM judges.",
        epilog="Each command has --help for its usual flags, and --help-all for all of them.",
    )
    parser.add_argument("--version", action="version", version=f"%(prog)s {__version__}")
    subparsers = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, command in COMMANDS.items():
        subparser = subparsers.add_parser(
            name, help=command.summary, usage=_usage(name), add_help=False, allow_abbrev=False
        )
        subparser.add_argument("-h", "--help", action=ShowHelp, nargs=0, const=lambda name=name: short_help(name))
        subparser.add_argument("--help-all", action=ShowHelp, nargs=0, const=lambda name=name: full_help(name))
        _add_arguments(subparser, command)
    return parser


def _add_arguments(parser: argparse.ArgumentParser, command: Command) -> None:
    if command.sources:
        parser.add_argument("files", nargs="+", metavar=command.sources.metavar)
    groups: dict[str, Any] = {}
    for pair in EXCLUSIVE:
        if all(name in command.flags for name in pair):
            groups |= dict.fromkeys(pair, parser.add_mutually_exclusive_group())
    for name, declared in command.flags.items():
        group = groups.get(name, parser)
        if not declared.is_switch:
            group.add_argument(
                flag(name),
                dest=name,
                action=declared.repeat or Once,
                type=declared.parse,
                choices=declared.choices,
                required=declared.required,
            )
            continue
        group.add_argument(flag(name), dest=name, action=Switch, nargs=0, const=True)
        if name in SETTABLE:
            parser.add_argument(flag(f"no_{name}"), dest=name, action=Switch, nargs=0, const=False)


class Once(argparse.Action):
    """A flag that takes one value refuses a second, which would silently take the place of the first."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        earlier = getattr(namespace, self.dest)
        if earlier is not None and earlier != values:
            parser.error(f"{option_string} is given twice, as {earlier!r} and {values!r}. It takes one value.")
        setattr(namespace, self.dest, values)


class Switch(argparse.Action):
    """--name or --no-name, which refuses the other."""

    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        if getattr(namespace, self.dest) not in (None, self.const):
            parser.error(f"{flag(self.dest)} and {flag(f'no_{self.dest}')} are both given. Leave one out.")
        setattr(namespace, self.dest, self.const)


class ShowHelp(argparse.Action):
    def __call__(self, parser: Any, namespace: Any, values: Any, option_string: str | None = None) -> None:
        print(self.const())
        parser.exit()


def short_help(name: str) -> str:
    """Help that explains the flags which most people need, and only names the others."""
    command = COMMANDS[name]
    parts = [_opening(name), _section("options", [command.flags[common] for common in command.common])]
    if command.reads_settings:
        parts.append(_filled(ABOUT_SETTINGS))
    rest = [declared for declared in command.flags.values() if declared.name not in command.common]
    if rest:
        spellings = ", ".join(spelling for declared in rest for spelling in _spellings(declared))
        parts.append(f"--help-all explains the rest:\n{_filled(f'{spellings}, --help', '  ', '  ')}")
    else:
        parts.append(_row("-h, --help", "show this help"))
    return paragraphs(*parts)


def full_help(name: str) -> str:
    command = COMMANDS[name]
    parts = [_opening(name), *(_section(heading, flags) for heading, flags in command.groups.items())]
    if command.reads_settings:
        opposites = [
            flag(declared.name if declared.default else f"no_{declared.name}")
            for declared in command.flags.values()
            if declared.is_switch and declared.name in SETTABLE and declared.default is not None
        ]
        reversal = f" To reverse a switch that it sets: {', '.join(opposites)}." if opposites else ""
        parts.append(_filled(f"{ABOUT_SETTINGS} A flag overrides the file.{reversal}"))
    helps = [_row("-h, --help", "explain the usual flags"), _row("--help-all", "explain them all")]
    return paragraphs(*parts, "\n".join(["help:", *helps]))


def _usage(name: str) -> str:
    command = COMMANDS[name]
    words = ["judge-lsm", name]
    if command.sources:
        words.append(f"{command.sources.metavar} [{command.sources.metavar} ...]")
    words += [_synopsis(declared) for declared in command.flags.values() if declared.required]
    if command.flags:
        words.append("[options]")
    return " ".join(words)


def _opening(name: str) -> str:
    command = COMMANDS[name]
    sources = _row(*command.sources) if command.sources else ""
    return paragraphs(f"usage: {_usage(name)}", _filled(command.summary), sources)


def _section(heading: str, flags: Iterable[Flag]) -> str:
    rows = [_row(_synopsis(declared), _meaning(declared)) for declared in flags]
    return "\n".join([f"{heading}:", *rows]) if rows else ""


def _spellings(declared: Flag) -> list[str]:
    """A switch is shown by the spellings that depart from its default."""
    on, off = flag(declared.name), flag(f"no_{declared.name}")
    if not declared.is_switch or declared.default is False:
        return [on]
    return [off] if declared.default else [on, off]


def _synopsis(declared: Flag) -> str:
    value = f"{{{','.join(declared.choices)}}}" if declared.choices else declared.metavar
    return f"{', '.join(_spellings(declared))} {value}".rstrip()


def _meaning(declared: Flag) -> str:
    if declared.is_switch or declared.default in (None, "", ()):
        return declared.meaning
    return f"{declared.meaning} (default: {declared.default})"


def _row(term: str, meaning: str) -> str:
    start, margin = f"  {term}  ", " " * MEANING_COLUMN
    if len(start) > MEANING_COLUMN:
        return f"  {term}\n{_filled(meaning, margin, margin)}"
    return _filled(meaning, start.ljust(MEANING_COLUMN), margin)


def _filled(text: str, first: str = "", rest: str = "") -> str:
    """Wrapped for the terminal, and never within a flag."""
    width = min(WIDTH, max(NARROWEST, shutil.get_terminal_size().columns - 2))
    return textwrap.fill(
        text, width, initial_indent=first, subsequent_indent=rest, break_on_hyphens=False, break_long_words=False
    )
