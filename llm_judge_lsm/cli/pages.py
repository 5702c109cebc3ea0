"""The commands that make a page: `report`, `view` and `label`."""

import argparse
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

from llm_judge_lsm.analysis.steps import next_step
from llm_judge_lsm.api.diff import Change, differences_of
from llm_judge_lsm.api.report import THE_CHANGE, brief_of, contents_of, write_brief, write_report
from llm_judge_lsm.api.track import History, latest_of
from llm_judge_lsm.core.words import printable
from llm_judge_lsm.display.text.change import change_text
from llm_judge_lsm.display.text.criteria_table import criteria_text
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.display.text.readings import doubts_text
from llm_judge_lsm.display.text.summary import summary_text
from llm_judge_lsm.errors import InputError
from llm_judge_lsm.reading.gold.gold_file import GoldFile

from .asking import answered
from .files import require_writable
from .invocation import Invocation, same_file
from .next_command import as_command, command_with, hidden_from, last_sheet, unused
from .output import as_flags, as_line, show, spelt, tell
from .versions import change_of, history_of, labels_for_a_change, labels_for_a_history

if TYPE_CHECKING:
    from llm_judge_lsm.display.pages.blocks import Page
    from llm_judge_lsm.display.pages.board import Boards
    from llm_judge_lsm.display.screens.labeller import LabellingScreen
    from llm_judge_lsm.display.screens.screen import Screen


def run_report(call: Invocation) -> None:
    args = call.args
    require_writable([args.out], call.input_files)
    if args.brief:
        write_brief(brief_of(*_runs_and_options(call), None, args.systems), args.out, args.title, call.input_files)
    else:
        boards, leads, spell = _contents(call)
        write_report(boards, leads, args.out, args.title, call.input_files, spell, as_flags)
    show(f"Wrote {printable(args.out)}.")


def run_view(call: Invocation) -> None:
    from llm_judge_lsm.display.screens.dashboard import Dashboard

    boards, leads, spell = _contents(call)
    _browse(Dashboard(boards, spell, leads.values()), call.args, "The dashboard is at this address.")


def _runs_and_options(call: Invocation) -> tuple[list[Any], dict[str, Any]]:
    return ([history_of(call)], {}) if call.args.track else (call.args.files, call.options)


def _contents(call: Invocation) -> "tuple[Boards, dict[str, Page], Spell]":
    from llm_judge_lsm.display.pages.board import only_run

    latest = []

    def spell_labels(history: History) -> list[str]:
        latest.append(str(latest_of(history)))
        return labels_for_a_history(call, history)

    spell_for_a_change = partial(labels_for_a_change, call)
    boards, leads = contents_of(*_runs_and_options(call), None, call.args.systems, spell_for_a_change, spell_labels)
    if THE_CHANGE in leads and only_run(boards):
        latest.append(call.args.files[-1])
    if latest:  # the boards are of that run alone
        call = replace(call, typed=call.typed | {"files": latest[:1]})
    return boards, leads, partial(as_command, call=call)


def run_label(call: Invocation) -> None:
    args = call.args
    out = args.out or _file_for_labels(call)
    if any(same_file(name, out) for name in args.files):
        raise InputError(f"{printable(out)} holds the verdicts. Give the labels a file of their own, with `out=`.")
    gold_in_settings = call.from_file.get("gold") or []
    if gold_in_settings and not any(same_file(name, out) for name in gold_in_settings):
        tell(f'for later commands to read {printable(out)}, add it to "gold" in {call.settings.name}.')
    call = call.without_gold_file(out)  # the session reads that one itself
    if change := _change_to_label(call):
        _label_a_change(call, change, out)
    else:
        _label_a_run(call, out)


def _change_to_label(call: Invocation) -> Change | None:
    """Two runs are two versions if they hold different outputs for the same cases."""
    if call.args.side_by_side is not None or len(call.args.files) != 2:
        return change_of(call) if call.args.side_by_side else None
    try:
        change = change_of(call)
    except InputError:
        return None
    matches = [difference.matched for difference in differences_of(change).values()]
    return change if any(each.knows_outputs and (each.changed & ~each.absent).any() for each in matches) else None


def _label_a_change(call: Invocation, change: Change, out: str) -> None:
    from llm_judge_lsm.api.notebook import sitting_on
    from llm_judge_lsm.display.screens.side_by_side import SideBySide

    spell = partial(labels_for_a_change, call, change, sheets=[out])
    screen = SideBySide(sitting_on(change, out, "out"), spell, call.args.rater, call.args.target)
    _label_in_a_browser(screen, call.args, out)
    if screen.session.file.is_empty:
        show("\nNo labels were given.")
        return
    again = command_with("diff", call.args.files, call.flags_for("diff", {"gold": [*call.gold_files, out]}))
    show(f"\n{change_text(screen.differences(), spell)}\n\nTo see this again:\n  {again}")


def _label_a_run(call: Invocation, out: str) -> None:
    from llm_judge_lsm.api.notebook import labelling_session
    from llm_judge_lsm.display.screens.sample_labeller import Labeller

    args = call.args
    call, session = answered(
        call,
        lambda call: labelling_session(call.one_run, call.options, out, args.seed, "out"),
        lambda session: session.doubts,
    )
    if session.doubts:
        show(f"{doubts_text(session.doubts)}\n")
    spell = partial(as_command, call=call, sheets=[out])
    _label_in_a_browser(Labeller(session, spell, args.rater, args.target), args, out)
    if session.file.is_empty:
        show("\nNo labels were given.")
        return
    fits = session.fits()
    step = next_step(fits.values(), one_run=len(args.files) == 1)
    if len(fits) > 1:
        show(f"\n{criteria_text(fits, False, step, spell)}")
    else:
        show(f"\n{summary_text(next(iter(fits.values())), step=step, spell=spell)}")


def _label_in_a_browser(screen: "LabellingScreen[Any]", args: argparse.Namespace, out: str) -> None:
    _browse(screen, args, f"Label at this address. Answers go to {printable(out)}.")
    file = screen.session.file
    file.catch_up()
    if file.is_behind:
        remedy = f" Close it, and put {printable(file.spare)} in its place." if file.spare else ""
        raise InputError(f"The last answers are not in {printable(out)}, as another program has it open.{remedy}")


def _file_for_labels(call: Invocation) -> str:
    """The last --gold sheet, or gold.csv. Someone's own table of gold is only read, and so is what a setting names."""
    typed_gold = call.typed.get("gold")
    if typed_gold and GoldFile.suits(typed_gold[-1]):
        return typed_gold[-1]
    usual = hidden_from(call.args.files, "gold.csv")
    sheet = last_sheet(call.from_file.get("gold") or [])
    if sheet and same_file(sheet, usual):
        return usual
    if sheet:
        raise InputError(
            f"Say where the labels go, as a settings file never chooses a place to write. To add them to the gold of "
            f"{call.settings.name}, pass {as_line(spelt('out', sheet))}",
        )
    if any(same_file(usual, name) for name in call.gold_files):
        return unused("gold.csv", call.args.files)
    return usual


def _browse(screen: "Screen", args: argparse.Namespace, invitation: str) -> None:
    """Serve the screen until Ctrl-C."""
    from llm_judge_lsm.display.screens.server import listening, open_browser, serve

    def announce(address: str) -> None:
        print(f"{invitation} Stop with Ctrl-C.\n  {address}", flush=True)
        if args.browser:
            open_browser(address)

    with listening(args.port or 0) as listener:
        serve(screen, listener, announce, as_flags)
