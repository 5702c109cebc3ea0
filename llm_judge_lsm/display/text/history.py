"""A series of runs, in words."""

import re
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import astuple

import numpy as np

from llm_judge_lsm.analysis.cases import BROKE
from llm_judge_lsm.analysis.history import Event, Timeline, What
from llm_judge_lsm.analysis.intervals import Interval
from llm_judge_lsm.analysis.steps import FIRST_LABELS
from llm_judge_lsm.analysis.systems import on_side
from llm_judge_lsm.core.findings import UNSURE, Severity
from llm_judge_lsm.core.words import (
    abridge,
    bullets,
    count,
    listing,
    option,
    paragraphs,
    percent,
    printable,
    quote,
    wrap,
)

from . import sentences
from .change import CASES_SHOWN, case_lines
from .readings import doubts_text

Timelines = Mapping[str, Timeline]  # by criterion
SpellLabels = Callable[[], list[str]]  # the lines by which to label the latest run

RUNS_SHOWN = 30
BAR = 21  # characters
STALE_AFTER = 7  # runs without labels
DETAILS = re.compile(r'"[^"]*"|[\d,.%]')  # names and numbers
MARKS = {What.FELL: "FELL", What.FELL_UNSEEN: "FELL", What.ROSE: "rose", What.LOST: "GAPS", What.NEW_JUDGE: "new judge"}


def history_text(timelines: Timelines, spell: SpellLabels) -> str:
    parts = [doubts_text(said(timelines, Severity.WARNING, UNSURE))]
    for criterion, timeline in timelines.items():
        parts += [wrap(title(timeline, criterion if len(timelines) > 1 else "")), _axis(timeline)]
        for event in timeline.events:
            cases = case_lines(timeline.steps[event], CASES_SHOWN, (BROKE,)) if event in timeline.steps else []
            parts.append("\n".join([wrap(event_sentence(timeline, event)), *cases]))
        parts += map(wrap, silences(timeline))
    sentence, wants_labels = on_the_labels(timelines)
    return paragraphs(
        *parts,
        bullets("Warnings", said(timelines, Severity.WARNING)),
        bullets("Notes", said(timelines, Severity.NOTE)),
        "\n".join(map(wrap, [scope(timelines), *said(timelines, Severity.NOTE, sentences.READ_AS)])),
        "\n".join([wrap(sentence), *(spell() if wants_labels else [])]),
    )


def labels_in_python() -> list[str]:
    return [f'  sheet = history.sample({FIRST_LABELS})  # fill in "gold", and add it to gold=[...]']


def title(timeline: Timeline, criterion: str = "") -> str:
    name = timeline.latest.kind.headline(on_side(timeline.latest, "a"))
    alarms = list(timeline.table.query("alarm").index)
    outcome = "no alarm"
    if alarms:
        outcome = f"{count(len(alarms), 'alarm')}, {'the last ' if alarms[1:] else ''}at {quote(alarms[-1])}"
    on = f" on {quote(criterion)}" if criterion else ""
    basis = "" if any(timeline.rates) else ", UNCORRECTED"
    return f"{name}{on} over {count(len(timeline.all_names), 'run')}{basis}: {outcome}"


def alarm_sentences(timeline: Timeline, criterion: str) -> list[str]:
    alarms = filter(timeline.is_an_alarm, timeline.events)
    return [*(event_sentence(timeline, event, criterion) for event in alarms), *silences(timeline, criterion)]


def silences(timeline: Timeline, criterion: str = "") -> list[str]:
    on = f" on {quote(criterion)}" if criterion else ""
    return [f"There is no verdict{on} in {quote(name)}. Find out why." for name in timeline.silent]


def event_sentence(timeline: Timeline, event: Event, criterion: str = "") -> str:
    run, since = (quote(timeline.names[place]) for place in (event.run, event.since))
    kind = timeline.latest.kind
    figure = kind.outcome if timeline.knows_the_good_way or not kind.binary else f"rate of {quote(kind.positive)}"
    subject = f"The {figure}{f' on {quote(criterion)}' if criterion else ''}"
    if event.what is What.NEW_JUDGE:
        return _new_judge(timeline, event)
    assert event.size
    if event.what is What.LOST:
        return f"In {run}, {percent(event.size.value)} of the outputs failed or have no verdict. Find out why."
    sign = np.sign(event.size.value)
    ends = sorted(sign * end for end in (event.size.low, event.size.high))
    size = kind.show_change(sign * event.size.value, max(ends[0], 0), ends[1]).replace("+", "")
    if event.what is What.FELL_UNSEEN:
        when = f"on {run}" if run == since else f"between {since} and {run}"
        is_seen_too = any(each.what is What.FELL and each.since <= event.run <= each.run for each in timeline.events)
        by = "" if is_seen_too else ", and the verdicts do not"
        return f"{subject} fell {when}, by about {size}. The fresh labels show it{by}."
    seen = "" if run == since else f" That was sure by {run}."
    return f"{subject} {event.what} on {since}, by about {size}{'' if event.corrected else ', uncorrected'}.{seen}"


def _new_judge(timeline: Timeline, event: Event) -> str:
    before, after = (timeline.latest.kind.show(timeline.raw[event.run + step].value) for step in (-1, 0))
    why = event.detail or "no setting shows it, but its verdicts moved on outputs that did not change"
    text = f"The judge changed on {quote(timeline.names[event.run])}: {why}. So the step from {before} to {after} in "
    text += "the verdicts is not taken for the product's, and later runs are held against this one."
    if event.may_be_the_systems:
        text += f" If that is the product's, and not the judge's, say {option('columns', {'system': 'NAME'})}."
    return text


def on_the_labels(timelines: Timelines) -> tuple[str, bool]:
    """When the last were given, and whether fresh ones are due."""
    text, are_due = last_labels(timelines)
    return f"{text} Next: Label {FIRST_LABELS} items of the latest run." if are_due else text, are_due


def last_labels(timelines: Timelines) -> tuple[str, bool]:
    """The same, without the next step."""
    timeline = min(timelines.values(), key=lambda each: -1 if each.last_labelled is None else each.last_labelled)
    last = timeline.last_labelled
    if last is None:
        return "No run has labels, so a fall that the judge cannot see goes unseen.", True
    age = len(timeline.names) - 1 - last
    when = f"{count(age, 'run')} ago" if age else "the latest run"
    text = f"Labels were last given on {quote(timeline.names[last])}, {when}."
    are_due = age >= STALE_AFTER or any(event.run > last for event in timeline.events)
    return text + (" Only fresh ones show a fall that the judge cannot see." if are_due else ""), are_due


def scope(timelines: Timelines) -> str:
    timeline = next(iter(timelines.values()))
    text = f"Ranges are {100 * timeline.level:g}% intervals."
    if any(timeline.rates):
        return f"{text} They include doubt about the judge that all runs share, so an alarm is surer than they look."
    return f"{text} They cover the luck of the sample, not the judge's errors."


def said(timelines: Timelines, severity: Severity, code: str = "") -> list[str]:
    """Without a code, all but those that are said in a place of their own."""
    findings = [finding for each in timelines.values() for finding in each.findings if finding.severity == severity]
    apart = (UNSURE, sentences.READ_AS)
    texts = list(dict.fromkeys(f.text for f in findings if (f.code == code if code else f.code not in apart)))
    return texts if code else _once_for_many_runs(texts, [run for each in timelines.values() for run in each.all_names])


def _once_for_many_runs(texts: list[str], runs: list[str]) -> list[str]:
    """Of three or more that differ only in their run and their details, the latest speaks for the rest."""
    alike = defaultdict(list)
    for text in texts:
        run = next((run for run in runs if text.startswith(f"In {quote(run)}: ")), None)
        alike[DETAILS.sub("", text) if run else text].append((run, text))
    lines = []
    for *earlier, (_, latest) in alike.values():
        if len(others := dict.fromkeys(run for run, _ in earlier)) > 1:
            lines.append(f"{latest} Much the same holds in {listing(others, 8)}.")
        else:
            lines += [*(text for _, text in earlier), latest]
    return lines


def marks(timeline: Timeline) -> list[str]:
    """For each run, what happened there."""
    found: list[list[str]] = [[] for _ in timeline.names]
    for event in timeline.events:
        found[event.run].append(MARKS[event.what])
    for place, run in enumerate(timeline.runs.values()):
        found[place] += [count(run.tally.labelled, "label")] if run.tally.labelled else []
    return [", ".join(words) for words in found]


def rows(timeline: Timeline) -> list[list[str]]:
    """A header, and a row for each run."""
    kind = timeline.latest.kind
    days = [f"{time:%Y-%m-%d}" if time else "" for time in timeline.times]
    if len(set(days)) < len(days) / 2:
        days = [f"{time:%m-%d %H:%M}" if time else "" for time in timeline.times]
    columns = {"run": [printable(name) for name in timeline.names]}
    if not all(day in name for day, name in zip(days, timeline.names, strict=True)):
        columns["time"] = days
    if any(timeline.rates):
        columns["estimate"] = [kind.show_range(*astuple(true)) if true else "-" for true in timeline.rates]
        columns["raw"] = [kind.show(raw.value) for raw in timeline.raw]
    else:
        columns["raw"] = [kind.show_range(*astuple(raw)) for raw in timeline.raw]
    return [list(columns), *map(list, zip(*columns.values(), strict=True))]


def _axis(timeline: Timeline) -> str:
    header, *table = rows(timeline)
    figures = [true or raw for true, raw in zip(timeline.rates, timeline.raw, strict=True)][-RUNS_SHOWN:]
    ends = min(figure.low for figure in figures), max(figure.high for figure in figures)
    table = [[abridge(name, 22), *cells] for name, *cells in [header, *table[-RUNS_SHOWN:]]]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    drawn = [
        "",
        *(f"{_bar(figure, ends)}  {mark}" for figure, mark in zip(figures, marks(timeline)[-RUNS_SHOWN:], strict=True)),
    ]
    lines = [
        f"  {'  '.join(map(str.ljust, row, widths))}  {bar}".rstrip() for row, bar in zip(table, drawn, strict=True)
    ]
    if len(timeline.names) > RUNS_SHOWN:
        lines.insert(1, f"  ({count(len(timeline.names) - RUNS_SHOWN, 'earlier run')})")
    return "\n".join(lines)


def _bar(figure: Interval, ends: tuple[float, float]) -> str:
    value, low, high = np.interp(astuple(figure), ends, [0, BAR - 1]).round().astype(int)
    return "".join("o" if place == value else "-" if low <= place <= high else " " for place in range(BAR))
