"""The commands on a product's versions: `diff`, `track`, and `label` with two runs."""

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from llm_judge_lsm.analysis.steps import FIRST_LABELS
from llm_judge_lsm.api.diff import Change, diff, differences_of
from llm_judge_lsm.api.track import History, latest_of, timelines_of, track
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.words import count, printable
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.text.change import change_text
from llm_judge_lsm.display.text.history import history_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.files.paths import is_a_folder
from llm_judge_lsm.reading.series import LABELS_PREFIX

from .files import require_writable
from .invocation import Invocation
from .next_command import command_with, out_for_label, unused
from .output import as_flags, print_json, show, spelt


def run_diff(call: Invocation) -> None:
    args = call.args
    require_writable([args.sample, args.cases], call.input_files)
    change = change_of(call)
    if args.cases:
        write_table(change.cases.reset_index(), args.cases)
    sheet = None
    if args.sample:
        sheet = change.sample(args.sheet_size)
        if sheet.empty:
            raise InputError("No changed output lacks a label, so there is no sample to write. Leave out `sample=`.")
        write_table(sheet, args.sample)
    if args.json:
        print_json(change.to_dict())
    elif args.markdown:
        print(as_flags(change.to_markdown(), "`"))
    elif sheet is None:
        show(change_text(differences_of(change), partial(labels_for_a_change, call, change)))
    else:
        show(change_text(differences_of(change), None))
        again = command_with("diff", args.files, call.flags_for("diff", {"gold": [*call.gold_files, args.sample]}))
        rows = count(len(sheet), "row")
        print(f'\nNext: Fill in the "gold" column of {printable(args.sample)}, {rows}, and then:\n  {again}')


def change_of(call: Invocation) -> Change:
    files = call.args.files
    if len(files) != 2:
        raise InputError(
            f"diff takes two runs, before and after, and got {len(files)}. For a series of runs, use judge-lsm track; "
            "for the systems within one file, judge-lsm compare."
        )
    return diff(files[0], files[1], **call.picked(["within"]), **call.options)


def labels_for_a_change(call: Invocation, change: Change, labels: int, sheets: Sequence[str] = ()) -> list[str]:
    """`sheets` were just written, and are to be passed back as gold."""
    files = call.args.files
    changes = {"gold": [*call.gold_files, *sheets]} if sheets else {}
    within = spelt("within", call.typed["within"]) if "within" in call.typed else []
    flags = call.flags_for("label", changes)
    if not any(difference.matched.knows_outputs for difference in differences_of(change).values()):
        flags += spelt("side_by_side", True)
    sheet = ["--sample", unused("to-label.csv", files), *spelt("sheet_size", labels)]
    return [
        f"  {command_with('label', files, [*flags, *within, *out_for_label(call, flags)])}",
        "Or fill in a spreadsheet:",
        f"  {command_with('diff', files, [*call.flags_for('diff', changes), *within, *sheet])}",
    ]


def run_track(call: Invocation) -> None:
    args = call.args
    require_writable([args.sample], call.input_files)
    require_whole("sheet_size", args.sheet_size, 1)
    history = history_of(call)
    if args.sample:
        write_table(history.sample(args.sheet_size, args.seed), args.sample)
    if args.json:
        print_json(history.to_dict())
    else:
        show(history_text(timelines_of(history), partial(labels_for_a_history, call, history)))


def history_of(call: Invocation) -> History:
    return track(call.one_run, **call.options)


def labels_for_a_history(call: Invocation, history: History) -> list[str]:
    """In a folder of runs, a sheet is found without being named."""
    files, latest = call.args.files, Path(latest_of(history))
    name = Path(f"{LABELS_PREFIX}-{latest.stem if latest.is_file() else latest.name}.csv")
    sheet = getattr(call.args, "sample", None) or str(Path(files[0], name) if is_a_folder(files) else name)
    flags = [*call.flags_for("label", {}, without=["gold"]), *spelt("out", sheet), *spelt("target", FIRST_LABELS)]
    lines = [f"  {command_with('label', [str(latest)], flags)}"]
    if not (is_a_folder(files) and Path(sheet).resolve().parent == Path(files[0]).resolve()):
        lines.append(f"  {command_with('track', files, call.flags_for('track', {'gold': [*call.gold_files, sheet]}))}")
    return lines
