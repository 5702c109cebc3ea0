"""The commands that look for a better judge: `choose` and `improve`."""

import warnings
from pathlib import Path

from llm_judge_lsm.api.choose import Choice, choose
from llm_judge_lsm.api.improve import improve
from llm_judge_lsm.core.words import printable
from llm_judge_lsm.core.writing import atomic
from llm_judge_lsm.errors import InputError

from .files import require_writable
from .invocation import Invocation
from .output import print_json, show, tell

OF_IMPROVE = (
    *("model", "out", "prompt", "judge", "judge_model", "api_base", "rounds", "cost_ratio", "sheet_size"),
    *("max_cost", "dry_run", "concurrency", "rate_limit"),
)


def run_choose(call: Invocation) -> None:
    args = call.args
    require_writable([args.out, args.chart], call.input_files)
    if args.chart and Path(args.chart).suffix.lower() != ".svg":
        raise InputError("The chart is an SVG file. Give `chart=` a name that ends in .svg.")
    terms = call.picked(["goal", "like", "max_error", "cost_ratio"])
    if "within" in call.typed or args.like or (args.goal == "cheapest" and args.max_error is None):
        terms |= call.picked(["within"])  # else it is a setting that was meant for diff
    choice = choose(call.one_run, **terms, **call.options)
    if args.chart:
        _write_chart(choice, args.chart)
    if args.json:
        print_json(choice.to_dict())
    else:
        show(str(choice))
    if args.out:
        with warnings.catch_warnings(record=True, action="always") as raised:
            choice.save(args.out)
        for warning in raised or ():
            tell(f"warning: {warning.message}")
    if not args.json:
        print(f"\nWrote {printable(args.out)}." if args.out else "\nNext: Add --out judge.toml, to put it to work.")


def _write_chart(choice: Choice, path: str) -> None:
    import vl_convert

    with atomic(path) as stream:
        stream.write(vl_convert.vegalite_to_svg(choice.chart().properties(width=560).to_dict()).encode())


def run_improve(call: Invocation) -> None:
    call.require_a_typed_model()
    found = improve(call.one_run, **call.picked(OF_IMPROVE), **call.options)
    if call.args.json:
        print_json(found.to_dict())
    else:
        show(str(found))
