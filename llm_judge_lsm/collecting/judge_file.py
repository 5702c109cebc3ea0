"""The judge file: a way of asking, its judges and its calibration. docs/formats.md describes it."""

import json
import os
import re
import tomllib
import warnings
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from llm_judge_lsm.answers import YesNo
from llm_judge_lsm.core.asking import Carried, Said, WayOfAsking, only_seen
from llm_judge_lsm.core.cells import as_list, digest, spelling
from llm_judge_lsm.core.schema import CARRIED
from llm_judge_lsm.core.words import listing, printable, quote
from llm_judge_lsm.core.writing import PathLike, atomic
from llm_judge_lsm.errors import InputError, JudgeWarning

from .judge import Judge
from .judges_file import PRICES, is_of_the_connection, read_judges, read_toml
from .log import Record
from .rivals import NO_KEY

FORMAT, VERSION = "llm-judge-lsm judge", 1
WAYS = {"one judge": (1, None), "check fails": (2, 0), "check passes": (2, 1), "adjudicate": (3, None)}
ROLES = ("first", "second", "adjudicator")
FAIL_OR_PASS = ("fail", "pass")
FIELD_TYPES = {
    "name": str,
    "criterion": str,
    "way": str,
    "classes": list,
    "passes": list,
    "judges": list,
    "calibration": dict,
}
NO_SECRET = ("api_base", "api_key_env", "api_version", "timeout", *PRICES)  # of a connection
ONE_OF_EACH = "Each judge of a judge file has one model, one prompt and one value of each setting. Keep one."
# Stored calibrations are tied to a digest of these, so the list must not change.
DECIDE_A_VERDICT = ("model", "template", "system", "parameters", "classes", "difficulty", "structured", "pair")


@dataclass(frozen=True)
class Composition:
    """How the judges' verdicts become one. A log keeps this with each of them."""

    name: str
    way: str
    classes: Sequence[str]
    passes: Sequence[str] = ()  # where ratings are cut in two, those that count as the second class
    columns: Mapping[str, str] = field(default_factory=dict)  # that each verdict gets

    @classmethod
    def of(cls, part_of: Record) -> Self:
        return cls(**{name: part_of[name] for name in cls.__dataclass_fields__})

    @property
    def asking(self) -> WayOfAsking:
        judges, checks = WAYS[self.way]
        return WayOfAsking(ROLES[:judges], checks)

    def code(self, verdict: str | None) -> int | None:
        if verdict is None or not (self.passes or verdict in self.classes):
            return None
        return int(verdict in self.passes) if self.passes else list(self.classes).index(verdict)

    def word(self, said: Said) -> str | None:
        code = self.asking.verdict(said)
        return None if code is None else self.classes[code]

    def deciding(self, records: Sequence[Record]) -> tuple[str | None, Record]:
        """The verdict of all the calls on an item, and the one to give its reason. None if the last call failed."""
        verdict = None if "error" in records[-1] else self.word([self.code(record["verdict"]) for record in records])
        return verdict, next(record for record in reversed(records) if verdict is None or record["verdict"] is not None)


@dataclass(frozen=True, eq=False)
class JudgeFile:
    name: str
    way: str
    classes: Sequence[str]
    judges: Sequence[dict[str, Any]]  # each as a table of a judges file
    passes: Sequence[str] = ()
    criterion: str | None = None
    calibration: Carried | None = None
    chances: Mapping[str, Sequence[float]] = field(default_factory=dict)  # of each class, by the verdicts asked for
    seen: Sequence[str] = ()  # what is left of a calibration that was dropped

    @classmethod
    def read(cls, path: PathLike) -> Self:
        return read_toml(path, lambda stored: cls._of(stored, path))

    @classmethod
    def _of(cls, stored: dict[str, Any], path: PathLike) -> Self:
        _require_its_fields(stored)
        calibration = stored.get("calibration", {})
        file = cls(
            name=stored.get("name") or Path(path).stem,
            way=stored["way"],
            classes=list(map(spelling, stored["classes"])),
            judges=stored["judges"],
            passes=list(map(spelling, stored.get("passes", ()))),
            criterion=stored.get("criterion") or None,
        )
        file._require_its_classes()
        if not calibration:
            return file
        if doubt := _why_not_of(file.version, calibration.get("of"), printable(path)):
            warnings.warn(doubt, JudgeWarning, stacklevel=6)
            return replace(file, seen=[mark for mark in map(str, as_list(calibration.get("seen"))) if mark.isalnum()])
        day = {"made": str(calibration.get("made"))}  # without quotes, TOML gives a date
        carried, chances = Carried.of(calibration | day), calibration.get("chances", {})
        if len(carried.classes) != len(file.classes) or not _are_chances(chances, len(file.classes)):
            raise InputError("The judge's calibration is damaged. Remove it, or write the judge file again.")
        return replace(file, calibration=carried, chances=chances)

    def _require_its_classes(self) -> None:
        given = self._unconnected()[0].classes
        if not self.passes and sorted(given) != sorted(self.classes):
            raise InputError('its judges have other "classes" than the file. Make them the same.')
        if self.passes and not (len(set(self.classes)) == len(self.classes) == 2 and set(self.passes) < set(given)):
            raise InputError(f'"passes" takes some of {listing(given)}, and goes with two "classes". Mend that.')

    def members(self, connection: Mapping[str, Any] | None = None) -> list[Judge]:
        """The judges in the order of asking. `connection` takes the place of what the file says of each one's."""
        connection = {key: value for key, value in (connection or {}).items() if value is not None}
        if strays := [key for key in connection if not is_of_the_connection(key)]:
            raise InputError(f"{quote(strays[0])} would make it another judge. Change that in the judge file.")
        replaced = ["api_key_env"] if "api_key" in connection else []
        tables = [{key: value for key, value in judge.items() if key not in replaced} for judge in self.judges]
        members = _judges_of([table | connection for table in tables])
        for member in members:
            needs_a_stand_in = member.model.startswith("openai/") and not os.environ.get("OPENAI_API_KEY")
            if needs_a_stand_in and "api_base" in member.connection:  # OpenAI's client wants a key, whoever serves
                member.connection.setdefault("api_key", NO_KEY)
        return [replace(member, name=f"{self.name} ({role})") for member, role in zip(members, ROLES, strict=False)]

    def _unconnected(self) -> list[Judge]:
        return _judges_of([{key: judge[key] for key in judge if key != "api_key_env"} for judge in self.judges])

    @property
    def scale(self) -> str:
        return YesNo.scale if len(self.classes) == 2 else self._unconnected()[0].scale

    @cached_property
    def version(self) -> str:
        """It changes with whatever decides the verdicts, and not with where the models are served."""
        members = [[getattr(member, name) for name in DECIDE_A_VERDICT] for member in self._unconnected()]
        classes = [list(map(spelling, names)) for names in (self.classes, self.passes)]
        return f"v{digest(json.dumps([self.way, classes, members], sort_keys=True), 10)}"

    @property
    def composition(self) -> Composition:
        columns = {"model": " + ".join(dict.fromkeys(judge["model"] for judge in self.judges)), "prompt": self.version}
        if self.criterion:
            columns["criterion"] = self.criterion
        if self.calibration or self.seen:
            columns[CARRIED] = self.calibration.cell if self.calibration else only_seen(self.seen)
        return Composition(self.name, self.way, list(self.classes), list(self.passes), columns)

    @property
    def blanks(self) -> bool:
        return not all(judge["model"] and judge["prompt"] for judge in self.judges)

    def write(self, path: PathLike) -> None:
        import tomlkit

        stored: dict[str, Any] = {"format": FORMAT, "version": VERSION, "name": self.name, "criterion": self.criterion}
        stored |= {"classes": list(self.classes), "passes": list(self.passes), "way": self.way}
        stored["judges"] = [
            {key: _in_lines(value) for key, value in _without_keys(judge).items()} for judge in self.judges
        ]
        if self.calibration:
            tied = {} if self.blanks else {"of": self.version}
            stored["calibration"] = (
                tied
                | asdict(self.calibration)
                | {"chances": {said: list(map(float, chances)) for said, chances in self.chances.items()}}
            )
        with atomic(path) as stream:
            stream.write(tomlkit.dumps({key: value for key, value in stored.items() if value}).encode(errors="replace"))


def _require_its_fields(stored: dict[str, Any]) -> None:
    if stored.get("format") != FORMAT:
        raise InputError("this is no judge file. judge-lsm choose and judge-lsm improve write one.")
    version = stored.get("version")
    if isinstance(version, int) and version > VERSION:
        raise InputError("it was written by a newer llm-judge-lsm. Upgrade llm-judge-lsm.")
    if version != VERSION:
        raise InputError(f"its version is missing, or no whole number. Write: version = {VERSION}")
    for key in [key for key in stored if key not in ("format", "version")]:
        if key not in FIELD_TYPES:
            raise InputError(f"{quote(key)} is unknown here. If it is a judge's setting, move it under [[judges]].")
        if not isinstance(stored[key], FIELD_TYPES[key]):
            raise InputError(f"{quote(key)} cannot be {quote(stored[key])}. docs/formats.md says what it takes.")
    if stored.get("way") not in WAYS:
        raise InputError(f'"way" must be {listing(WAYS, last="or")}. Name one.')
    judges, needed = stored.get("judges", []), WAYS[stored["way"]][0]
    if len(judges) != needed:
        raise InputError(f"{quote(stored['way'])} needs {needed} of [[judges]], and it has {len(judges)}. Mend that.")
    if "classes" not in stored:
        raise InputError('it has no "classes". Add them above the judges, as in classes = ["no", "yes"].')
    for role, judge in zip(ROLES, judges, strict=False):
        if blank := [key for key in ("model", "prompt") if not isinstance(judge, dict) or not judge.get(key)]:
            raise InputError(f'the {role} judge has no "{blank[0]}", which not every log records. Fill it in.')
        if not (isinstance(judge["model"], str) and isinstance(judge["prompt"], str)):
            raise InputError(ONE_OF_EACH)


def _why_not_of(version: str, calibrated: Any, file: str) -> str:
    """Why a calibration cannot be taken for that of the judges beside it; empty if it can."""
    if not calibrated:
        return (
            f"Nothing ties the calibration in {file} to its judges, so their verdicts go uncorrected. If these very "
            f'models and prompts were measured, add this line under [calibration]: of = "{version}"'
        )
    if calibrated != version:
        return (
            f"The judges of {file} were changed since they were calibrated, so their verdicts go uncorrected. Label "
            "some, and write the file again."
        )
    return ""


def _are_chances(chances: Any, classes: int) -> bool:
    return isinstance(chances, dict) and all(
        isinstance(row, list) and len(row) == classes and all(isinstance(p, int | float) and 0 <= p <= 1 for p in row)
        for row in chances.values()
    )


def _judges_of(tables: Sequence[dict[str, Any]]) -> list[Judge]:
    judges = read_judges({"judges": [table | {"name": role} for role, table in zip(ROLES, tables, strict=False)]})
    if len(judges) != len(tables):
        raise InputError(ONE_OF_EACH)
    return judges


def _without_keys(table: Mapping[str, Any]) -> dict[str, Any]:
    kept = {
        key: value
        for key, value in table.items()
        if value is not None and (key in NO_SECRET or not is_of_the_connection(key))
    }
    if "api_base" in kept:
        kept["api_base"] = re.sub(r"(?<=://)[^/]*@|\?.*", "", kept["api_base"])
    return kept


def is_a_judge_file(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and read_toml(source, lambda stored: stored.get("format") == FORMAT)


def way_name(way: WayOfAsking) -> str:
    return next(name for name, form in WAYS.items() if form == (len(way.judges), way.checks))


def as_a_table(judge: Judge) -> dict[str, Any]:
    """Of how it is reached, only the server and its prices are kept, without any key in its address."""
    table = _without_keys({"model": judge.model, **judge.parameters, **judge.connection})
    if judge.difficulty:
        table["difficulty"] = True
    if judge.structured is not None:
        table["structured"] = judge.structured
    if judge.pair:
        table["pair"] = list(judge.pair)
    else:
        table |= {"classes": list(judge.classes)} | ({} if judge.kind.binary else {"scale": judge.scale})
    return table | ({"system": judge.system} if judge.system else {}) | {"prompt": judge.template}


def _in_lines(value: Any) -> Any:
    """A prompt keeps its lines, wherever TOML gives it back unchanged."""
    import tomlkit

    if not isinstance(value, str) or "\n" not in value:
        return value
    quoted = tomlkit.string(value, multiline=True).as_string()
    lines = f"{quoted[:3]}\n{quoted[3:]}"
    try:
        return tomlkit.value(lines) if tomllib.loads(f"text = {lines}")["text"] == value else value
    except ValueError:
        return value
