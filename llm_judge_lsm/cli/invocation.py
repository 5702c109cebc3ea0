"""One run of a command: the flags that were typed, over the settings, over the defaults."""

import argparse
import os
import re
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from llm_judge_lsm.core.options import SCORE, Options
from llm_judge_lsm.core.words import listing, printable, quote
from llm_judge_lsm.errors import InputError

from .arguments import COMMANDS, FLAGS
from .output import all_spelt, as_line, spelt, tell
from .settings import FileReading, Settings, Values, find_settings, option_named, read_settings

BY_KEY = ("columns", "priors")  # these are overridden role by role, and prior by prior
ALWAYS_CLASH = (
    *({"positive", other} for other in ("threshold", "scale", "classes")),
    {"threshold", "classes"},
    *({"calibration", other} for other in ("priors", "assume_rate", "assume_accuracy")),
)
NAME_THE_MODEL = ("model", "judge")  # the roles of the columns from which `collect` learns whom to ask
NARROW_A_GATE = ("criterion", "system", "judge", "same_question")
VOUCH_FOR_A_GATE = ("allow_uncorrected", "assume_rate", "assume_accuracy", "gold_design", "priors", "calibration")
SETTLE_A_DOUBT = ("columns", "humans", "positive", "threshold", "lower_is_better", "scale", "classes", "missing")
CAUTIOUS_METHODS = ("auto", "robust", "gold_alone", "ppi")  # these do not take agreement for truth
SIGNS_IN_ERRORS = {  # of an option that the message does not spell
    "priors": "prior ",
    "calibration": "calibration",
    "system": "no systems",
    "cost_ratio": "no false positives",
    **dict.fromkeys(("pass_rate_above", "mean_score_above", "win_rate_above"), "_above=`"),  # it offers another claim
}


@dataclass(frozen=True)
class Invocation:
    command: str
    typed: Values  # as argparse left them, but --no-gold is a "gold" of False
    settings: Settings

    @classmethod
    def of(cls, parsed: argparse.Namespace) -> Self:
        typed = {name: value for name, value in vars(parsed).items() if value is not None}
        command = typed.pop("command")
        if typed.pop("no_gold", False):
            typed["gold"] = False
        if "unset" in typed:
            typed["unset"] = _options_to_unset(typed["unset"])
        if "no_settings" in typed or not COMMANDS[command].reads_settings:
            return cls(command, typed, Settings())
        if "settings" in typed:
            return cls(command, typed, read_settings(Path(os.path.expanduser(typed["settings"]))))  # noqa: PTH111
        return cls(command, typed, find_settings())

    # The values

    @cached_property
    def args(self) -> argparse.Namespace:
        """Every flag of the command, with its default where nothing else gave a value."""
        defaults = {name: flag.default for name, flag in COMMANDS[self.command].flags.items()}
        return argparse.Namespace(**defaults | self.values)

    @cached_property
    def values(self) -> Values:
        """What was typed or set. Gold that awaits its first label is left out."""
        return self._without_awaited_gold(overlaid(self.from_file, self.typed))

    @cached_property
    def from_file(self) -> Values:
        """The settings that no flag overrides."""
        return surviving(self.settings_of(self.command), self.typed)

    def settings_of(self, command: str) -> Values:
        """What the file gives a command, less what --unset names."""
        values: Values = {}
        of_files = [reading.values for reading in self._readings_of(command)]
        for table in (self.settings.shared, self.settings.by_command.get(command, {}), *of_files):
            values = overlaid(values, {name: table[name] for name in table if name in COMMANDS[command].flags})
        unset = self.typed.get("unset", ())
        return {name: value for name, value in values.items() if name not in unset and value != []}

    def _readings_of(self, command: str) -> list[FileReading]:
        """Options hold for a whole command, so one file brings its own to all that are read with it."""
        sources = self._sources_of(command)
        return [
            reading if all(map(reading.covers, sources)) else reading.without_joining()
            for reading in self.settings.readings
            if any(map(reading.covers, sources))
        ]

    def _sources_of(self, command: str) -> list[str]:
        given = self.settings.shared | self.settings.by_command.get(command, {})
        given = {name: given[name] for name in given if name not in self.typed.get("unset", ())} | self.typed
        others = [given.get(name) for name in ("baseline", "calibration") if name in COMMANDS[command].flags]
        return [*self.typed.get("files", ()), *filter(os.path.lexists, filter(None, others))]

    @cached_property
    def awaited_gold(self) -> list[str]:
        """The file's gold that does not exist yet, as before the first `label`. A gate does not go on without it."""
        if self.command == "gate":
            return []
        return [path for path in self.from_file.get("gold") or [] if not os.path.lexists(path)]

    def _without_awaited_gold(self, values: Values) -> Values:
        if values.get("gold"):
            values = values | {"gold": [path for path in values["gold"] if path not in self.awaited_gold]}
        return {name: value for name, value in values.items() if value != []}

    def picked(self, names: Iterable[str]) -> Values:
        """The values of those of these flags that have one."""
        values = vars(self.args)
        return {name: values[name] for name in names if values[name] is not None}

    def require_a_typed_model(self) -> None:
        if columns := columns_of_models(self.from_file):
            raise InputError(
                "Say which column names the model, as a settings file never chooses whom to ask. To use that of "
                f"{self.settings.name}, pass {as_line(spelt('columns', columns))}"
            )

    @property
    def gold_files(self) -> list[str]:
        return self.values.get("gold") or []

    @property
    def one_run(self) -> str | list[str]:
        """Several files are read together, as by `fit`."""
        files = self.args.files
        return files[0] if len(files) == 1 else files

    @property
    def input_files(self) -> list[str]:
        calibration = [self.values["calibration"]] if "calibration" in self.values else []
        return [*self.args.files, *self.gold_files, *calibration]

    @property
    def options(self) -> dict[str, Any]:
        """The options of `fit` that were typed or set, as Python takes them."""
        options = {name: self.values[name] for name in Options.meanings() if name in self.values}
        if "columns" in options:
            options["columns"] = _columns_by_role(options["columns"])
        if "priors" in options:
            options["priors"] = _priors_by_name(options["priors"])
        return options

    # An answer to a doubt

    def answering(self, answer: Values) -> Self:
        """The same call, as if these flags had been typed too."""
        return replace(self, typed=overlaid(self.typed, _adding_to(self.values, answer)))

    def to_keep(self, answers: Sequence[Values]) -> Values:
        """The answers as settings."""
        values: Values = {}
        for answer in answers:
            values = overlaid(values, _adding_to(self.settings_of(self.command) | values, answer))
        return values

    # Saying what the file did

    def announce_settings(self) -> None:
        name = self.settings.name
        offered = self.settings_of(self.command)
        if self.from_file:
            tell(f"{name} sets {as_line(all_spelt(self.from_file))}")
        overridden = [_key(option) for option in offered if self._is_overridden(option, offered[option])]
        if overridden:
            tell(f"the flags override {listing(overridden, len(overridden))} of {name}.")
        sources = self._sources_of(self.command)
        for reading in self._readings_of(self.command):
            others = [source for source in sources if not reading.covers(source)]
            if others and (keys := [_key(option) for option in reading.values if option in self.from_file]):
                covered = [source for source in sources if source not in others]
                tell(
                    f"{name} sets {listing(keys, len(keys))} for {listing(covered)}, "
                    f"and so for {listing(others)} too, as they are read together."
                )
        if self.settings.passed_over:
            tell(f"warning: {printable(self.settings.passed_over)} has settings too. Only {name} counts.")
        for path in self.awaited_gold:
            tell(f"{printable(path)} does not exist yet, so no gold is read from it.")
        if self.command == "gate" and (lenient := _loosening(self.from_file)):
            tell(f"warning: {name} loosens this gate, with {as_line(all_spelt(lenient))}")
        if self.command == "gate" and (keys := [_key(option) for option in SETTLE_A_DOUBT if option in self.from_file]):
            tell(f"the gate takes {listing(keys, len(keys))} of {name} on trust, and tries no reading that differs.")

    def _is_overridden(self, option: str, offered: Any) -> bool:
        """Whether a flag replaced all or part of this setting."""
        return option not in self.from_file or (option in BY_KEY and self.from_file[option] != offered)

    def name_settings_behind(self, error: str) -> None:
        """Say which of the options or values in an error's message came from the file."""
        suspects = [_key(name) for name, value in self.from_file.items() if _mentions(error, name, value)]
        if suspects:
            tell(
                f"{self.settings.name} sets {listing(suspects, len(suspects))}. Change that there, or pass over it "
                f"with --unset {','.join(suspects)}"
            )

    # For the next command

    def flags_for(self, command: str, changes: Values, without: Collection[str] = ()) -> list[str]:
        """The flags under which another command has these options of `fit`, but for `changes` and `without`.

        What the settings give that command is not repeated, and what they give to this one alone is spelt out.
        """
        supplied = self.settings_of(command)
        carried = self._without_awaited_gold(overlaid(surviving(self.from_file, supplied), self.typed))
        options = {name: carried[name] for name in Options.meanings() if name in carried} | changes
        options = {
            name: value
            for name, value in options.items()
            if name in COMMANDS[command].flags and name not in without and not _same(name, value, supplied.get(name))
        }
        if options.get("gold") is False:
            options["gold"] = options.pop("gold")  # --no-gold stands last
        unset = [*self.typed.get("unset", ()), *(name for name in without if name in supplied)]
        return [*all_spelt(options), *self.settings_flags(unset)]

    def settings_flags(self, unset: Collection[str]) -> list[str]:
        """The flags under which another command finds the same settings."""
        flags: Values = {name: self.typed[name] for name in ("settings", "no_settings") if name in self.typed}
        if unset:
            flags["unset"] = [_key(name) for name in unset]
        return all_spelt(flags)

    def without_gold_file(self, path: str) -> Self:
        """The same call, with one file left out of its gold."""
        others = [other for other in self.gold_files if not same_file(other, path)]
        if len(others) == len(self.gold_files):
            return self
        return replace(self, typed=self.typed | {"gold": others})


def overlaid(lower: Values, upper: Values) -> Values:
    """The values of both, with `upper` winning. A list is replaced, and not added to."""
    kept = surviving(lower, upper)
    merged = kept | upper
    for name in BY_KEY:
        if name in kept and name in upper:
            merged[name] = kept[name] + upper[name]
    return merged


def _adding_to(values: Values, answer: Values) -> Values:
    """A further mark of a failed call does not replace those that were given."""
    if "missing" not in answer:
        return answer
    return answer | {"missing": list(dict.fromkeys([*values.get("missing", ()), *answer["missing"]]))}


def surviving(lower: Values, upper: Values) -> Values:
    """The options of `lower` that `upper` neither gives itself nor rules out."""
    kept = {}
    for name, value in lower.items():
        if name in BY_KEY and name in upper:
            pairs = [pair for pair in value if pair[0] not in dict(upper[name])]
            if pairs:
                kept[name] = pairs
        elif name not in upper and not any(_clash({name: value, other: upper[other]}) for other in upper):
            kept[name] = value
    return kept


def _clash(both: Values) -> bool:
    """Whether two options, with these values, cannot go together."""
    pair = set(both)
    if pair == {"threshold", "scale"}:
        return both["scale"] != SCORE
    if pair == {"classes", "scale"}:
        return both["scale"] == SCORE
    if pair == {"calibration", "method"}:
        return both["method"] != "auto"
    if pair in ({"method", "assume_rate"}, {"method", "assume_accuracy"}):
        return both["method"] not in ("auto", "robust")
    if pair == {"measure", "cost_ratio"}:
        return both["measure"] in ("fpr", "fnr")
    if pair == {"json", "markdown"}:
        return all(both.values())
    return pair in ALWAYS_CLASH


def columns_of_models(values: Values) -> list[tuple[str, list[str]]]:
    return [(role, columns) for role, columns in values.get("columns", []) if role in NAME_THE_MODEL]


def same_file(first: str, second: str) -> bool:
    return Path(first).expanduser().resolve() == Path(second).expanduser().resolve()


def _same(name: str, value: Any, other: Any) -> bool:
    if name == "gold" and value and other:
        return len(value) == len(other) and all(map(same_file, value, other))
    return value == other


def _key(name: str) -> str:
    return name.replace("_", "-")


def _options_to_unset(keys: list[str]) -> list[str]:
    try:
        return [option_named(key) for key in keys]
    except InputError as fault:
        raise InputError(f"--unset: {fault}") from None


def _columns_by_role(pairs: list[tuple[str, list[str]]]) -> dict[str, str | list[str]]:
    by_role: dict[str, list[str]] = {}
    for role, columns in pairs:
        earlier = by_role.get(role, [])
        by_role[role] = earlier + [column for column in columns if column not in earlier]
    return {role: columns[0] if len(columns) == 1 else columns for role, columns in by_role.items()}


def _priors_by_name(pairs: list[tuple[str, list[str]]]) -> dict[str, list[str]]:
    priors = dict(pairs)
    for name, numbers in pairs:
        if priors[name] != numbers:
            raise InputError(f"`priors=` gives {quote(name)} twice. Keep one.")
    return priors


def _loosening(settings: Values) -> Values:
    """The settings under which a gate tests less, takes more on trust, or asks for less certainty."""
    lenient = {name: settings[name] for name in (*NARROW_A_GATE, *VOUCH_FOR_A_GATE) if settings.get(name)}
    if settings.get("unsure") == "pass":
        lenient["unsure"] = "pass"
    if settings.get("gold") is False:
        lenient["gold"] = False
    if settings.get("method", "auto") not in CAUTIOUS_METHODS:
        lenient["method"] = settings["method"]
    if settings.get("gold_weight", 1) > 1:
        lenient["gold_weight"] = settings["gold_weight"]
    if settings.get("probability", 1) < FLAGS["probability"].default:
        lenient["probability"] = settings["probability"]
    if settings.get("max_missing", 0) > FLAGS["max_missing"].default:
        lenient["max_missing"] = settings["max_missing"]
    return lenient


def _mentions(message: str, name: str, value: Any) -> bool:
    """Whether the message names the option without offering a value for it, or names one of its texts."""
    if f"`{name}=`" in message or (name in SIGNS_IN_ERRORS and SIGNS_IN_ERRORS[name] in message):
        return True
    return any(re.search(rf"(?<![\w.]){re.escape(text)}(?!\w)", message) for text in _texts_in(value) if text)


def _texts_in(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, tuple):  # an assignment, whose role is no text of the user's
        yield from value[1]
    elif isinstance(value, list):
        for part in value:
            yield from _texts_in(part)
