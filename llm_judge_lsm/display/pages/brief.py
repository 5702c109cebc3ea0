"""One printed page for a reader who will run nothing: the answer, and how far to trust it. It shows no item."""

import math
from collections.abc import Collection, Sequence
from dataclasses import astuple

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.change import Basis, Difference
from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.grounds import grounds_of, unmeasured
from llm_judge_lsm.analysis.history import Event, Timeline, What
from llm_judge_lsm.analysis.intervals import interval
from llm_judge_lsm.analysis.raw import raw_rate
from llm_judge_lsm.analysis.systems import Standings, rivals_in
from llm_judge_lsm.core.findings import warning
from llm_judge_lsm.core.fit import Criteria, Fit, fits_in, why_unanswered
from llm_judge_lsm.core.words import abridge, count, percent, percent_range, quote
from llm_judge_lsm.display.charts.history_chart import history
from llm_judge_lsm.display.charts.range_chart import ESTIMATE, UNKNOWN, VERDICTS, Range, ranges
from llm_judge_lsm.display.text import change as of_a_change
from llm_judge_lsm.display.text import history as of_a_history
from llm_judge_lsm.display.text import judging, sentences
from llm_judge_lsm.display.text.caveats import Caveats
from llm_judge_lsm.display.text.change import Differences
from llm_judge_lsm.display.text.history import Timelines
from llm_judge_lsm.display.text.summary import leaderboard_rows
from llm_judge_lsm.display.text.thresholds import what_passes

from .blocks import Page
from .board import Board, Boards, as_first_shown, criteria_lines
from .headline import Tile, tiles_by_judge

ROWS_SHOWN = 10
ROWS_BESIDE_A_CHART = 4
EVENTS_SHOWN = 3
LONGEST_NAME = 40
WHAT_LABELS_ARE = "Labels are trusted answers, usually people's, against which the judge is checked."


# One run, or several side by side


def of_boards(boards: Boards) -> Page:
    first, *others = boards.values()
    lines = first.main_fits if isinstance(first, Board) and not others else criteria_lines(boards)[0]
    fits = [*fits_in(lines).values()]
    lines = {**lines, **{name: as_first_shown(fit) for name, fit in fits_in(lines).items()}}
    shown = list(fits_in(lines).values())
    fits += [fit for board in boards.values() if isinstance(board, Board) for fit in board.main_fits.values()]
    findings = [finding for fit in fits for finding in fit.findings]
    findings += [warning("criterion_left_out", reason) for reason in why_unanswered(lines)]
    if len(lines) == 1:
        answer, basis = _figure(shown[0]), _basis_of_a_fit(shown[0])
    else:
        answer, basis = _figures(lines), [f"An automatic judge gave the verdicts. {WHAT_LABELS_ARE}"]
        findings += [warning("systems_pooled", "") for fit in shown if rivals_in(fit)]
    caveats = Caveats(findings, [ground for fit in fits for ground in grounds_of(fit)])
    are_checked = [not unmeasured(fit) and not fit.from_votes_alone for fit in shown]
    return _framed(
        answer, [*basis, _on_the_ranges(fits[0].level, [fit.corrected for fit in shown])], are_checked, caveats
    )


def _figure(fit: Fit) -> Page:
    if standings := rivals_in(fit):
        return _systems(standings)
    kind = fit.kind
    on = f" on {quote(fit.reading.criterion)}" if fit.reading.criterion else ""
    title = f"{sentences.rate_name(fit)}{on}, {sentences.basis(fit).lower()}"
    if tiles := tiles_by_judge(fit, title):
        return Page().add("tiles", tiles)
    lines = [line for line in (*sentences.below_the_rate(fit), what_passes(fit) or kind.legend) if line]
    page = Page().add("tiles", [Tile(title, lines, sentences.rate(fit))])
    if not kind.has_mean:
        shares = rates.share_table(fit).sort_values("value" if fit.corrected else "raw", ascending=False)
        rows = [[name, percent_range(*ends), percent(raw)] for name, *ends, raw in shares.itertuples()]
        return page.extend(_table(["class", ESTIMATE, VERDICTS], rows))
    bars = [Range(VERDICTS, VERDICTS, *astuple(raw_rate(fit)))]
    if fit.corrected:
        bars.insert(0, Range(ESTIMATE, ESTIMATE, *astuple(interval(rates.true_draws(fit), fit.level))))
    elif fit.has_true_rate:
        bars.append(Range(UNKNOWN, UNKNOWN, math.nan, *astuple(rates.prevalence(fit))[1:]))
    return page.chart(ranges(bars, sentences.rate_name(fit), kind.rated), wide=True)


def _systems(standings: Standings) -> Page:
    fit = standings.fit
    header, *rows = leaderboard_rows(standings)
    page = Page().add("answer", Standings(fit, standings.column).sentence).extend(_table(header, rows))
    if len(rows) > ROWS_BESIDE_A_CHART:
        return page
    bars = []
    for name, value, low, high, raw in standings.table[["value", "low", "high", "raw"]].itertuples():
        if standings.is_raw:
            bars.append(Range(name, VERDICTS, raw, low, high))
            continue
        truth = Range(name, ESTIMATE, value, low, high) if fit.corrected else Range(name, UNKNOWN, math.nan, low, high)
        bars += [truth, Range(name, VERDICTS, raw, math.nan, math.nan)]
    return page.chart(ranges(bars, fit.kind.outcome, fit.kind.rated), wide=True)


def _figures(lines: Criteria) -> Page:
    rows = [
        [name, f"{sentences.rate_name(fit)}: {sentences.rate(fit)}", _short_basis(fit)]
        if isinstance(fit, Fit)
        else [name, "none", "could not be counted"]
        for name, fit in lines.items()
    ]
    return _table(["", "figure", "basis"], rows)


def _short_basis(fit: Fit) -> str:
    is_wide_open = not fit.corrected and fit.has_true_rate
    return sentences.basis(fit).lower() + (f"; {UNKNOWN} {sentences.true_range(fit)}" if is_wide_open else "")


def _basis_of_a_fit(fit: Fit) -> list[str]:
    judges = len(fit.tally.judges)
    who = "An automatic judge" if judges == 1 else count(judges, "automatic judge")
    graded = f"{who} graded {count(fit.tally.answered.sum(), 'item')}."
    if not fit.corrected:
        return [graded, sentences.errors_unknown(fit)]
    lines = [f"{graded} The figure is {sentences.basis(fit)}. {WHAT_LABELS_ARE}"]
    contest = Contest(fit)
    errors = judging.errors_of(contest, contest.ranking.index[0])
    return [*lines, " ".join(["The judge errs." if judges == 1 else "Even the best judge errs.", *errors])]


# Two versions


def of_differences(differences: Differences) -> Page:
    each = list(differences.values())
    if len(each) == 1:
        answer = _change(each[0])
    else:
        before, after = map(quote, each[0].names)
        rows = [
            [name, _size(one), of_a_change.basis(one).lower(), str(one.status)] for name, one in differences.items()
        ]
        rows.sort(key=lambda row: row[-1] != "worse")
        answer = Page().add("answer", f"The change from {before} to {after}")
        answer.extend(_table(["criterion", "change", "basis", "answer"], rows))
    caveats = Caveats([f for one in each for f in one.findings], [ground for one in each for ground in one.grounds])
    basis = [
        f"An automatic judge graded both versions on the same cases. {WHAT_LABELS_ARE}",
        _on_the_ranges(each[0].options.level, [one.basis is not Basis.RAW for one in each]),
    ]
    return _framed(answer, basis, [one.is_measured for one in each], caveats)


def _change(difference: Difference) -> Page:
    kind = difference.matched.kind
    title, verdict, *lines = of_a_change.headline(difference)
    lines.append(of_a_change.counts_beside_the_figure(difference))
    page = Page().add("answer", verdict)
    if not kind.has_mean:
        header, *rows = of_a_change.share_rows(difference)
        return page.add("tiles", [Tile(title, lines)]).extend(_table(header, rows))
    title = f"{title.rpartition(': ')[0]}, {of_a_change.basis(difference).lower()}"
    page.add("tiles", [Tile(title, lines, of_a_change.figure(difference))])
    figures = {VERDICTS: difference.raw}
    if difference.basis is not Basis.RAW:
        figures = {ESTIMATE: difference.intervals, **figures}
    bars = [Range(basis, basis, *astuple(ends)) for basis, only in figures.items() for ends in only.values()]
    return page.chart(ranges(bars, "change", kind.rated, of_a_change=True), wide=True)


def _size(difference: Difference) -> str:
    return of_a_change.figure(difference) if difference.matched.kind.has_mean else "by class"


# A series of runs


def of_timelines(timelines: Timelines) -> Page:
    timelines = dict(sorted(timelines.items(), key=lambda named: not named[1].table["alarm"].any()))
    each = list(timelines.values())
    names = list(timelines) if len(each) > 1 else [""]
    answer = Page().add("answer", of_a_history.title(each[0], names[0]))
    if len(each) == 1:
        figure, basis = _latest(each[0])
        answer.add("tiles", [Tile(f"The latest run with verdicts, {quote(each[0].names[-1])}, {basis}", [], figure)])
    else:
        rows = [[name, *_latest(one), f"{one.table['alarm'].sum():,}"] for name, one in timelines.items()]
        answer.extend(_table(["criterion", "latest run", "basis", "alarms"], rows))
    if len(each) < ROWS_BESIDE_A_CHART:
        answer.chart(history(each[0]), wide=True)
    events = [text for name, one in zip(names, each, strict=True) for text in _events(one, name)]
    more = f"The full report has {len(events) - EVENTS_SHOWN:,} more." if events[EVENTS_SHOWN:] else ""
    answer.add("notes", events[:EVENTS_SHOWN], "What happened", more)

    latest = [one.fit_of_the_latest() for one in each]
    findings = [f for one, fit in zip(each, latest, strict=True) for f in (*one.findings, *fit.findings)]
    caveats = Caveats(findings, [ground for fit in latest for ground in grounds_of(fit)])
    are_corrected = [rate is not None for one in each for rate in one.rates]
    trust = [
        f"An automatic judge graded every run. {WHAT_LABELS_ARE}",
        of_a_history.last_labels(timelines)[0],
        _on_the_ranges(each[0].level, are_corrected),
    ]
    are_checked = [*are_corrected, *(not fit.from_votes_alone for fit in latest if fit.corrected)]
    return _framed(answer, trust, are_checked if any(are_corrected) else [False], caveats)


def _latest(timeline: Timeline) -> tuple[str, str]:
    """The last run's figure, and its basis."""
    true = timeline.rates[-1]
    return timeline.latest.kind.show_range(*astuple(true or timeline.raw[-1])), "corrected" if true else "uncorrected"


def _events(timeline: Timeline, criterion: str) -> list[str]:
    """Alarms come first, and the latest of them first of all."""

    def sentence(event: Event) -> str:
        if event.what is What.NEW_JUDGE:  # its own sentence may quote a prompt, and offers an option
            return f"The judge changed on {quote(timeline.names[event.run])}, so a step there may be the judge's."
        return of_a_history.event_sentence(timeline, event, criterion)

    events = sorted(timeline.events, key=lambda event: (not timeline.is_an_alarm(event), -event.run))
    return [*map(sentence, events), *of_a_history.silences(timeline, criterion)]


# What all three have


def _framed(answer: Page, basis: Sequence[str], are_checked: Collection[bool], caveats: Caveats) -> Page:
    """Any reason to doubt the answer is announced above it."""
    page = Page()
    if caveats.are_grave:
        page.add("lack", "Do not rely on this yet. Something that it rests on is in doubt: see the warnings below.")
    elif caveats.warnings:
        page.add("lack", "Read this with care. It comes with the warnings below.")
    if not all(are_checked):
        which = "Not all of this is" if any(are_checked) else "This is not"
        page.add(
            "lack",
            f"{which} checked against enough labels. A judge can be wrong again and again in the same way, so the "
            "truth may be far from what it says.",
        )
    page.extend(answer)
    if caveats.warnings:
        page.add("warnings", [" ".join(caveats.warnings)], "Warnings")
    return page.add("notes", [*basis, *caveats.notes], "How far to trust it")


def _on_the_ranges(level: float, are_corrected: Collection[bool]) -> str:
    lines = []
    if any(are_corrected):
        lines.append(f"An estimate's range should hold the truth {100 * level:g} times in 100.")
    if not all(are_corrected):
        lines.append("An uncorrected figure's range covers only the luck of the sample, and not the judge's errors.")
    return " ".join(lines)


def _table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> Page:
    """A column with nothing in it is left out."""
    kept = [place for place in range(len(header)) if any(row[place] != "-" for row in rows)]
    shown = [[abridge(name, LONGEST_NAME), *cells] for name, *cells in [header, *rows[:ROWS_SHOWN]]]
    more = f"The full report has {len(rows) - ROWS_SHOWN:,} more." if rows[ROWS_SHOWN:] else ""
    return Page().add("table", [[row[place] for place in kept] for row in shown], caption=more)
