"""What a release promises, as plain values: its public surface, and what it finds in each stored file.

Run with a release installed, this prints the record that tests/project/test_promises.py holds later code to.
"""

import contextlib
import dataclasses
import functools
import inspect
import io
import json
import re
import warnings
from pathlib import Path

import lives

import llm_judge_lsm as lsm
from llm_judge_lsm import charts, errors, hookspecs
from llm_judge_lsm.cli import main

STORED = Path(__file__).parents[1] / "fixtures" / "stored"
MAY_BE_REWORDED = re.compile(r"/grounds/\d+/(assumes|evidence|remedy)")


def public_things():
    things = {name: getattr(lsm, name) for name in lsm.__all__}
    things |= {f"charts.{name}": getattr(charts, name) for name in charts.__all__}
    things |= {f"errors.{name}": thing for name, thing in vars(errors).items() if inspect.isclass(thing)}
    for name, thing in vars(hookspecs).items():
        if re.match("judge_lsm|Source", name):
            things[f"hookspecs.{name}"] = thing
    for name, thing in list(things.items()):
        if inspect.isclass(thing) and not issubclass(thing, BaseException):
            things |= {f"{name}.{member}": getattr(thing, member, None) for member in public_members(thing)}
    return things


def public_members(cls):
    fields = [field.name for field in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return [member for member in [*dir(cls), *fields] if not member.startswith("_")]


def signatures():
    return {
        name: [described(parameter) for parameter in inspect.signature(thing).parameters.values()]
        for name, thing in public_things().items()
        if inspect.isfunction(thing)
    }


def described(parameter):
    """Its name, whether it may be given by position, and its default."""
    stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")
    default = None if parameter.default is parameter.empty else repr(parameter.default)
    return [stars + parameter.name, parameter.kind <= parameter.POSITIONAL_OR_KEYWORD, default]


@functools.cache
def names():
    """Attributes, commands with their flags, the columns of tables, and the keys of JSON."""
    surface = set(public_things())
    for command in re.findall(r"^    (\w+)  ", usage(), re.MULTILINE):
        flags = re.findall(r"(?:^  |, )(--[\w-]+)", usage(command, flag="--help-all"), re.MULTILINE)
        surface |= {f"judge-lsm {command} {flag}" for flag in flags}
    result = lsm.load(STORED / "result-v1.lsm")
    tables = {name: getattr(result, name) for name in ("judges", "labels", "shares", "groups", "confusion")}
    tables |= {name: getattr(result, name)() for name in ("compare", "ranking", "sample", "review_queue")}
    before, after = (lives.shown(log) for log in lives.versions(0, size=60))
    change, history, choice = lsm.diff(before, after), lsm.track([before, after]), lsm.choose(result)
    tables |= {"change.sample": change.sample(4), "history.runs": history.runs, "choice.ways": choice.ways}
    surface |= {f"{name}[{column}]" for name, table in tables.items() for column in table.columns}
    gate = lsm.gate(result, pass_rate_above=0.5)
    for answer in (result, result.plan(0.2), lsm.compare(result), gate, change, history, choice):
        paths = [path for path in leaves(answer.to_dict()) if "/warnings" not in path]
        surface |= {type(answer).__name__ + re.sub(r"/\d+", "", path) for path in paths}
    return sorted(surface)


def usage(*command, flag="--help"):
    with contextlib.redirect_stdout(io.StringIO()) as printed, contextlib.suppress(SystemExit):
        main([*command, flag])
    return printed.getvalue()


def contents(name):
    """Every value that a user gets out of a stored file."""
    if name.endswith(".lsm"):
        result = lsm.load(STORED / name)
        values = result.to_dict() | {
            "sheet": result.sample(3).to_csv(),
            "labels": result.labels.head(12).round(6).to_csv(),
        }
    elif name.endswith(".toml"):
        values = dict(lsm.load_judge(STORED / name, api_key="none").columns)
    elif name.startswith("judge-log"):
        values = {"rows": lsm.read(STORED / name).to_csv()}
    else:
        values = {"rows": lsm.read(STORED / name, gold=STORED / "gold.csv").to_csv()}
    return {path: leaf for path, leaf in leaves(values).items() if not MAY_BE_REWORDED.fullmatch(path)}


def leaves(value, path=""):
    if isinstance(value, dict | list) and value:
        parts = value.items() if isinstance(value, dict) else enumerate(value)
        return {inner: leaf for key, part in parts for inner, leaf in leaves(part, f"{path}/{key}").items()}
    return {} if isinstance(value, dict | list) else {path: value}


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    stored = {path.name: contents(path.name) for path in sorted(STORED.glob("*-v*"))}
    print(json.dumps({"signatures": signatures(), "names": names(), "stored": stored}, separators=(",", ":")))
