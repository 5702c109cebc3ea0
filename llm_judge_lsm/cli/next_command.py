"""The next step as a command to paste. It reads the same files in the same way as the command that printed it."""

from collections.abc import Sequence
from pathlib import Path

from llm_judge_lsm.analysis.steps import FIRST_LABELS, Step
from llm_judge_lsm.api.result import is_result
from llm_judge_lsm.collecting.receipt import Collection
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.paths import named_runs
from llm_judge_lsm.reading.gold.gold_file import GoldFile

from .invocation import Invocation, columns_of_models, same_file
from .output import as_line, spelt
from .settings import Values

OWN_COMMAND = ("label", "view", "report", "improve")  # any other step is taken with `fit`


def as_command(step: Step, call: Invocation, sheets: Sequence[str] = ()) -> str:
    """`sheets` were just written, and are to be passed back as gold."""
    changes: Values = {"criterion": [step.criterion]} if step.criterion else {}
    if step.action == "rival":
        return _asking_a_rival(call, changes, step.lacks_model)
    command = step.action if step.action in OWN_COMMAND else "fit"
    without = []
    if sheets:
        changes["gold"] = [*call.gold_files, *sheets]
    elif step.action == "use_gold" and call.values.get("gold") is False:
        without.append("gold")
    flags = call.flags_for(command, changes, without)
    return command_with(command, call.args.files, [*flags, *_flags_of_step(step, call, flags)])


def _flags_of_step(step: Step, call: Invocation, flags: list[str]) -> list[str]:
    files = call.args.files
    match step.action:
        case "sample":
            size = spelt("sheet_size", step.labels) if step.labels > FIRST_LABELS else []
            return ["--sample", unused("to-label.csv", files), *size]
        case "label":
            rater = spelt("rater", call.typed["rater"]) if call.typed.get("rater") else []
            of_both_runs = spelt("side_by_side", False) if len(files) == 2 and step.of_systems else []
            return [*out_for_label(call, flags), *rater, *of_both_runs]
        case "improve":
            return [*(["--judge-model", "MODEL"] if step.lacks_model else []), "--dry-run"]
        case "design":
            return spelt("gold_design", "by-label")
        case "report":
            return ["--out", unused("report.html", files)]
        case "export":
            return ["--labels", unused("labels.csv", files)]
        case "save":
            return ["--save", unused("calibration.lsm", files), "--no-text"]
    return []


def out_for_label(call: Invocation, flags: list[str]) -> list[str]:
    """`label` does not write to a sheet that only the settings name, so the command names it in plain sight."""
    if any(word.partition("=")[0] in ("--gold", "--no-gold") for word in flags):
        return []
    sheet = last_sheet(call.settings_of("label").get("gold") or [])
    if sheet is None or same_file(sheet, hidden_from(call.args.files, "gold.csv")):
        return []
    return spelt("out", sheet)


def _asking_a_rival(call: Invocation, changes: Values, lacks_model: bool) -> str:
    files = call.args.files
    flags = [word for word in call.flags_for("collect", changes) if word != "--no-gold"]
    if "--column" not in flags:  # `collect` takes these from no file, so they stand in plain sight
        flags += spelt("columns", columns_of_models(call.settings_of("collect")))
    if lacks_model:
        flags += ["--model", "MODEL"]
    flags += ["--prompt", "new-prompt.txt", "--repeats", "1", "--rivals-only", "--out", unused("more.jsonl", files)]
    return command_with("collect", ["LOG"] if any(map(is_result, files)) else files, flags)


def after_collecting(done: Collection, call: Invocation) -> str:
    args = call.args
    if not done._follows:
        flags = call.settings_flags(call.typed.get("unset", ()))
        return f"\nNext: Get the calibrated rates.\n  {command_with('fit', [args.out], flags)}"
    files = list(args.files)
    if done.path.resolve() not in [run.resolve() for run in named_runs(files).values()]:
        files.append(args.out)
    changes: Values = {}
    if done._of_categories and not call.values.keys() & {"positive", "scale", "classes"}:
        changes["scale"] = "nominal"
    aim = "Fit the old and the new verdicts together"
    commands = [command_with("fit", files, call.flags_for("fit", changes))]
    if args.model or args.temperature or args.prompt or args.judges:
        if len(done._criteria) > 1:
            changes["criterion"] = [done._criteria[0]]
        aim += ", and see which judge is better"
        commands.append(command_with("compare", files, call.flags_for("compare", changes)))
    return "\n  ".join([f"\nNext: {aim}.", *commands])


def command_with(command: str, files: Sequence[str], flags: list[str]) -> str:
    paths = [f"./{name}" if name.startswith("-") else name for name in files]
    return as_line(["judge-lsm", command, *paths, *flags])


def last_sheet(gold_files: Sequence[str]) -> str | None:
    """The last file of gold, if `label` could add to it."""
    if not gold_files:
        return None
    try:
        return gold_files[-1] if GoldFile.suits(GoldFile(gold_files[-1]).path) else None
    except InputError:
        return None


def hidden_from(files: Sequence[str], name: str) -> str:
    """In a folder that is itself being read, a leading underscore keeps a file from being taken for verdicts."""
    return f"_{name}" if any(same_file(file, ".") for file in files) else name


def unused(name: str, files: Sequence[str]) -> str:
    """The name, or the first like "name-2.csv" that no file has."""
    usual = Path(hidden_from(files, name))
    path = usual
    number = 1
    while path.exists():
        number += 1
        path = usual.with_stem(f"{usual.stem}-{number}")
    return str(path)
