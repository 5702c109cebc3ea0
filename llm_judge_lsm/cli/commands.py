"""What each command does. Its arguments are declared in `arguments.py`."""

import argparse
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd

from llm_judge_lsm.analysis.sheets import FIRST, SECOND, interleaved, review_sheet
from llm_judge_lsm.analysis.steps import REPORT, fill_in, next_step
from llm_judge_lsm.api.compare import Comparison, compare
from llm_judge_lsm.api.gate import Gate, gate
from llm_judge_lsm.api.opening import runs_of
from llm_judge_lsm.api.result import Overview, Plan, Result, criteria_in, is_result
from llm_judge_lsm.api.series import is_a_folder_of_nights
from llm_judge_lsm.api.verbs import overview_of, read, weighed_criteria
from llm_judge_lsm.collecting.receipt import Collection
from llm_judge_lsm.core.doubts import Doubt
from llm_judge_lsm.core.fit import Criteria, fits_in
from llm_judge_lsm.core.registry import plugins
from llm_judge_lsm.core.require import require_whole
from llm_judge_lsm.core.words import bullets, dollars, listing, paragraphs, printable
from llm_judge_lsm.core.writing import write_table
from llm_judge_lsm.display.exports import json_rows
from llm_judge_lsm.display.text.criteria_table import criteria_text
from llm_judge_lsm.display.text.judging import slices_text
from llm_judge_lsm.display.text.printouts import first_rows_text, reading_text
from llm_judge_lsm.display.text.summary import summary_text
from llm_judge_lsm.errors import InputError, JudgeWarning, PluginWarning
from llm_judge_lsm.models.problem import TooFewVerdictsError
from llm_judge_lsm.reading.following import FOLLOW_UP
from llm_judge_lsm.reading.table import in_words

from .arguments import CLAIMS, PLANNING
from .asking import answered
from .better import run_choose, run_improve
from .demo import run_demo
from .files import require_writable
from .invocation import Invocation
from .next_command import after_collecting, as_command, command_with
from .output import as_flags, print_json, show, tell
from .pages import run_label, run_report, run_view
from .versions import run_diff, run_track

Slices = dict[str, dict[str, pd.DataFrame]]  # the counted errors, by criterion and then by the column that slices them

OF_COLLECT = (
    *("repeats", "model", "temperature", "prompt", "api_base", "rivals_only", "adaptive", "concurrency", "rate_limit"),
    *("max_cost", "dry_run", "retry_refused", "keep_going"),
)
WORTH_ASKING = 1  # dollars


# fit


def run_fit(call: Invocation) -> None:
    args = call.args
    if args.second_rater and not args.sample:
        raise InputError("`second_rater=` shares out a sample, so it needs `sample=`.")
    require_writable([args.labels, args.save, *_sample_files(args), args.review], call.input_files)
    require_whole("sheet_size", args.sheet_size, 1)
    call, criteria = answered(call, _fitted, _doubts_of)
    results = overview_of(criteria)
    slices = {
        criterion: {column: result.agreement(column) for column in args.slice} for criterion, result in results.items()
    }
    _write_fit(results, args)
    if args.json:
        print_json(_fit_json(results, slices, args.cost_ratio))
    else:
        show(_fit_text(criteria, slices, call))
    if is_a_folder_of_nights(call.one_run):
        command = command_with("track", args.files, call.flags_for("track", {}))
        tell(f"that is all these runs together. For each one's rate in turn: {command}")


def _fitted(call: Invocation) -> Criteria:
    try:
        return weighed_criteria(call.args.files, call.options)
    except TooFewVerdictsError:
        if not call.args.sample:
            raise
        return weighed_criteria(call.args.files, call.options | {"method": "auto"})  # the sample is the way out


def _doubts_of(criteria: Criteria) -> list[Doubt]:
    return [doubt for fit in fits_in(criteria).values() for doubt in fit.doubts]


def _sample_files(args: argparse.Namespace) -> list[str]:
    """The second person has a file of their own, so as not to see the first one's labels."""
    if not args.sample:
        return []
    if not args.second_rater:
        return [args.sample]
    first = Path(args.sample)
    stem, dot, suffix = first.name.partition(".")
    return [args.sample, str(first.parent / f"{stem}-{SECOND}{dot}{suffix}")]


def _write_fit(results: Overview, args: argparse.Namespace) -> None:
    """Nothing is written until all of it can be."""
    fits = fits_in(criteria_in(results))
    several = len(criteria_in(results)) > 1
    if args.save and several:
        raise InputError(f"A saved result holds one criterion. Choose it with `criterion=`: {listing(fits, 20)}.")
    tables = {}
    if args.sample:
        sample = results.sample(args.sheet_size, args.seed, "auto", args.second_rater or 0)
        if args.second_rater:
            for path, rater in zip(_sample_files(args), (FIRST, SECOND), strict=True):
                tables[path] = sample[sample["rater"] == rater]
        else:
            tables[args.sample] = sample
    if args.labels:
        labels = pd.concat({criterion: result.labels for criterion, result in results.items()}, names=["criterion"])
        tables[args.labels] = labels.reset_index("criterion", drop=not several).reset_index()
    if args.review:
        drawn = tables[args.sample]["item"] if args.sample else []
        tables[args.review] = interleaved(review_sheet(fit, args.sheet_size, without=drawn) for fit in fits.values())
    if args.save:
        next(iter(results.values())).save(args.save, args.text)
    for path, table in tables.items():
        write_table(table, path)


def _fit_json(results: Overview, slices: Slices, cost_ratio: float | None) -> dict[str, Any]:
    values = results.to_dict()
    records = values["criteria"]
    for record in records:
        criterion = record["criterion"]
        if record.get("thresholds"):
            record["thresholds"] = json_rows(results[criterion].thresholds(cost_ratio))
        if slices.get(criterion):
            record["slices"] = {column: json_rows(table) for column, table in slices[criterion].items()}
    if len(records) > 1:
        return values
    return {key: value for key, value in records[0].items() if key != "criterion"}


def _fit_text(criteria: Criteria, slices: Slices, call: Invocation) -> str:
    args = call.args
    fits = fits_in(criteria)
    first = next(iter(fits.values()))
    sheets = _sample_files(args)
    if sheets:
        step = fill_in(list(fits.values()), " and ".join(map(printable, sheets)))
    else:
        follow_ups = sum(finding.code == FOLLOW_UP for finding in first.findings)
        step = next_step(criteria.values(), one_run=len(args.files) - follow_ups <= 1, gold_asked="gold" in call.values)
        if step.action == "save" and (args.save or any(map(is_result, args.files))):
            step = REPORT
    spell = partial(as_command, call=call, sheets=sheets)
    sliced = [
        slices_text(fits[criterion], column, table)
        for criterion, tables in slices.items()
        for column, table in tables.items()
    ]
    if len(criteria) > 1:
        return criteria_text(criteria, args.details, step, spell, paragraphs(*sliced), args.cost_ratio)
    return summary_text(first, args.details, step, spell, paragraphs(*sliced), args.cost_ratio)


# The commands that print one answer


def run_read(call: Invocation) -> None:
    out = call.args.out
    require_writable([out], call.input_files)
    table = read(call.args.files, **call.options)
    clean = in_words(table)
    if out:
        write_table(clean, out)
    show(reading_text(table))
    print(f"\n{first_rows_text(clean)}")
    if out:
        print(f"\nWrote {printable(out)}.")


def run_compare(call: Invocation) -> None:
    terms = call.picked(("by", "measure", "cost_ratio", "systems"))
    args = call.args
    require_writable([args.sample], call.input_files)
    comparison = compare(args.files, **terms, **call.options)
    if args.sample:
        if comparison.kind == "systems":
            raise InputError("`sample=` tells two judges apart. For two versions, use judge-lsm diff.")
        write_table(comparison.result.sample(args.sheet_size, args.seed, "differ"), args.sample)
    _print_answer(comparison, call)
    if args.sample and not args.json:
        print(f'\nNext: Fill in the "gold" column of {printable(args.sample)}, and add it with --gold.')


def run_gate(call: Invocation) -> int:
    ruling = gate_of(call)
    if call.args.markdown:
        print(as_flags(ruling.to_markdown(), "`"))
    else:
        _print_answer(ruling, call)
    return 0 if ruling else 1


def gate_of(call: Invocation) -> Gate:
    return gate(call.one_run, **call.picked(flag.name for flag in CLAIMS), **call.options)


def run_plan(call: Invocation) -> None:
    pilot = Result(runs_of([call.one_run], call.options).together)
    _print_answer(pilot.plan(**call.picked(flag.name for flag in PLANNING)), call)


def run_plugins(call: Invocation) -> None:
    warnings.simplefilter("ignore", PluginWarning)
    hooks_by_plugin = sorted(plugins().hooks_by_plugin().items())
    lines = [printable(f"{name:20} {', '.join(hooks) or 'no hooks'}") for name, hooks in hooks_by_plugin]
    show(paragraphs("\n".join(lines), bullets("Problems", plugins().faults)))


def _print_answer(answer: Comparison | Gate | Plan, call: Invocation) -> None:
    if call.args.json:
        print_json(answer.to_dict())
    else:
        show(str(answer))


# collect


def run_collect(call: Invocation) -> None:
    from llm_judge_lsm.collecting.collect import collect_if

    call.require_a_typed_model()
    warnings.simplefilter("always", JudgeWarning)
    args = call.args
    options = call.picked(OF_COLLECT) | call.options
    done = collect_if(partial(_cost_is_agreed, call), args.files, args.judges, args.out, options)
    show(str(done))
    if not (done.dry_run or done.lacking):
        show(after_collecting(done, call))


def _cost_is_agreed(call: Invocation, expected: Collection) -> bool:
    """A person at a terminal is asked, unless a cap or a judges file that they typed shows that they thought of it."""
    cost = expected.cost or 0
    if call.typed.get("judges") or call.typed.get("max_cost") or cost < WORTH_ASKING:
        return True
    if not (sys.stdin.isatty() and sys.stderr.isatty()):
        return True
    print(f"Spend about {dollars(cost)}? [y/N] ", end="", file=sys.stderr, flush=True)
    return sys.stdin.readline().strip().casefold() in ("y", "yes")


RUNNERS: dict[str, Callable[[Invocation], int | None]] = {  # each returns its exit code, or None for 0
    "demo": run_demo,
    "read": run_read,
    "fit": run_fit,
    "label": run_label,
    "view": run_view,
    "compare": run_compare,
    "diff": run_diff,
    "track": run_track,
    "collect": run_collect,
    "choose": run_choose,
    "improve": run_improve,
    "report": run_report,
    "gate": run_gate,
    "plan": run_plan,
    "plugins": run_plugins,
}
