"""The change between two versions, in words."""

from collections.abc import Callable, Mapping
from dataclasses import astuple

import pandas as pd

from llm_judge_lsm.analysis.cases import ABSENT, BROKE, FIXED, MOVED, UNCHANGED
from llm_judge_lsm.analysis.change import FEWEST_CASES, Basis, Difference, Status
from llm_judge_lsm.analysis.grounds import is_stopped
from llm_judge_lsm.core.findings import UNSURE, Severity
from llm_judge_lsm.core.structure import gist
from llm_judge_lsm.core.words import WIDTH, aligned, bullets, chance, count, indented, paragraphs, quote, shorten, wrap

from . import markdown, sentences
from .readings import doubts_text

Differences = Mapping[str, Difference]  # by criterion
SpellLabels = Callable[[int], list[str]]  # the lines by which to give so many labels

CASES_SHOWN = 5
NO_LABELS_YET = "UNCORRECTED"


def change_text(differences: Differences, spell: SpellLabels | None) -> str:
    """Without `spell`, there is no next step."""
    parts = [doubts_text(said(differences, Severity.WARNING, UNSURE))]
    for criterion, difference in differences.items():
        title, *lines = headline(difference, criterion if len(differences) > 1 else "")
        shares = aligned(share_rows(difference)) if not difference.matched.kind.has_mean else ""
        parts += ["\n".join(filter(None, [wrap(title), shares, *map(indented, lines)]))]
        parts += ["\n".join([wrap(counts(difference)), *case_lines(difference, CASES_SHOWN // len(differences) + 1)])]
    sentence, labels = next_step(differences)
    level = next(iter(differences.values())).options.level
    return paragraphs(
        *parts,
        bullets("Warnings", said(differences, Severity.WARNING)),
        bullets("Notes", said(differences, Severity.NOTE)),
        "\n".join(
            map(wrap, [f"Ranges are {100 * level:g}% intervals.", *said(differences, Severity.NOTE, sentences.READ_AS)])
        ),
        "\n".join([wrap(f"Next: {sentence}"), *(spell(labels) if labels else [])]) if sentence and spell else "",
    )


def change_markdown(differences: Differences) -> str:
    parts = []
    for criterion, difference in differences.items():
        title, *lines = headline(difference, criterion if len(differences) > 1 else "")
        parts += [f"### Change: {difference.status}", f"**{markdown.escaped(title)}**"]
        if not difference.matched.kind.has_mean:
            parts.append(markdown.table(share_rows(difference)))
        parts += [markdown.escaped(" ".join(lines)), cases_markdown(difference)]
    doubts = [*said(differences, Severity.WARNING, UNSURE), *said(differences, Severity.WARNING)]
    return paragraphs(*parts, markdown.titled_list("Warnings", doubts), markdown.escaped(next_step(differences)[0]))


def next_in_python(labels: int) -> list[str]:
    return [
        '  lsm.label(change, "gold.csv")  # in Jupyter; then diff with gold="gold.csv"',
        "Or fill in a spreadsheet:",
        f'  sheet = change.sample({labels})  # fill in "gold", and add it to gold=[...]',
    ]


# The answer


def headline(difference: Difference, criterion: str = "") -> list[str]:
    """The figure, and then the sentences below it."""
    kind, (before, after) = difference.matched.kind, map(quote, difference.names)
    name = kind.headline("").partition(' of ""')[0] if kind.has_mean else "Shares"
    title = f"{name}{f' on {quote(criterion)}' if criterion else ''} from {before} to {after}"
    if not kind.has_mean:
        return [f"{title}, {basis(difference)}", verdict(difference)]
    lines = [f"{title}: {figure(difference)}, {basis(difference)}", verdict(difference)]
    if difference.basis in (Basis.BOTH_LABELLED, Basis.FIT):
        (raw,) = difference.raw.values()
        lines.append(f"The raw verdicts say {kind.show_change(*astuple(raw)).partition(' (')[0]}.")
    return lines


def figure(difference: Difference) -> str:
    return difference.matched.kind.show_change(*astuple(next(iter(difference.intervals.values()))))


def figure_of_a_change(differences: Differences) -> str:
    """To follow "That gives"."""
    return ", and ".join(f"a change of {figure(each)} ({basis(each).lower()})" for each in differences.values())


def basis(difference: Difference) -> str:
    if difference.basis is Basis.NO_NEW_OUTPUT:
        return "as no output changed"
    if difference.basis is Basis.BOTH_LABELLED:
        return f"corrected with {count(2 * len(difference.sample.labelled), 'label')}"
    return sentences.basis(difference.fit) if difference.fit else NO_LABELS_YET


def verdict(difference: Difference) -> str:
    status, kind = difference.status, difference.matched.kind
    if status is Status.TOO_SMALL:
        return (
            f"Too small to matter: the change is at most {kind.show_drop(difference.least_that_matters)}, either way."
        )
    if difference.basis is Basis.RAW:
        return "Undecided. That is what the verdicts say, and a judge often favours one version or misses a change."
    if is_stopped(difference.grounds):
        return "Undecided, as something that the figure rests on is not so. See the warnings."
    if not difference.is_measured:
        return f"Undecided. It takes labels on both outputs of {FEWEST_CASES} cases to decide."
    if not kind.has_mean:
        return "The shares have changed." if status is Status.CHANGED else "Undecided: no share has surely changed."
    up = difference.chance_of_a_gain
    odds = f"the chance that it {'is a gain' if difference.knows_the_good_way else 'rose'} is"
    if status is not Status.UNDECIDED:
        return f"{status.capitalize()}: {odds} {chance(up)}."
    if difference.basis is Basis.NO_NEW_OUTPUT:
        return "Undecided, for the cases that are absent."
    needed = difference.chance_needed
    high, low = f"{100 * needed:g}%", f"{100 * (1 - needed):.2g}%"
    shown = {high: f"just under {high}", low: f"just over {low}"}.get(chance(up), chance(up))
    return f"Undecided: {odds} {shown}. To be called, it must reach {high}, or fall to {low}."


def share_rows(difference: Difference) -> list[list[str]]:
    show = difference.matched.kind.show_change
    return [
        ["class", "change"],
        *([shorten(name, 40), show(*astuple(ends))] for name, ends in difference.intervals.items()),
    ]


def next_step(differences: Differences) -> tuple[str, int]:
    """A sentence, and how many labels it asks for."""
    undecided = [each for each in differences.values() if each.status is Status.UNDECIDED]
    if not undecided:
        return "", 0
    each_one = " on each criterion" if len(differences) > 1 else ""
    labels = max(each.labels_to_ask_for for each in undecided)
    if labels and all(each.labels_wanted is not None for each in undecided if each.labels_to_ask_for):
        more = "more " if any(len(each.sample.labelled) for each in undecided) else ""
        return f"About {labels:,} {more}labels{each_one} would decide, if the change is as it seems.", labels
    if labels:
        return f"The change seems small. {count(labels, 'label')}{each_one} would show if the judge missed one.", labels
    if any(is_stopped(each.grounds) or each.matched.absent.any() for each in undecided):
        return "Mend what the warnings name, and run this again.", 0
    if any(each.labels_left for each in undecided):
        return "Labels on every changed output would probably not decide a change this small. Add more cases.", 0
    return "Every changed output is labelled, so only more cases can narrow the range.", 0


def said(differences: Differences, severity: Severity, code: str = "") -> list[str]:
    """Without a code, all but those that are said in a place of their own."""
    findings = [finding for each in differences.values() for finding in each.findings if finding.severity == severity]
    apart = (UNSURE, sentences.READ_AS, "uncorrected")
    return list(dict.fromkeys(f.text for f in findings if (f.code == code if code else f.code not in apart)))


# The cases


def counts_beside_the_figure(difference: Difference) -> str:
    """What was fixed and broke goes mostly by the verdicts, so it could seem to contradict a corrected figure."""
    return counts(difference, with_outcomes=difference.basis is Basis.RAW)


def counts(difference: Difference, with_outcomes: bool = True) -> str:
    cases = difference.cases
    times = cases["outcome"].value_counts()
    noun = "case" if cases.index.is_unique else "output"
    changed = len(cases) - times.get(UNCHANGED, 0) - times.get(ABSENT, 0)
    text = (
        f"Of {count(len(cases), noun)}, {changed:,} have a new output."
        if noun == "case"
        else f"Of {count(len(cases), noun)}, {changed:,} are new."
    )
    if not difference.matched.knows_outputs:
        text = f"There are {count(len(cases), noun)}, and no text shows which outputs changed."
    absent = f" Absent: {times[ABSENT]:,}." if ABSENT in times else ""
    if not with_outcomes:
        return text + absent
    by = "By the labels, or else the verdicts" if cases["labels"].any() else "By the verdicts"
    if changed and difference.knows_the_good_way and len(difference.matched.old) > 1.5 * len(cases):
        text += f" {times.get(BROKE, 0):,} did worse than they usually do, as some will by luck."
    elif changed and difference.knows_the_good_way:
        text += f" {by}: {times.get(FIXED, 0):,} fixed, {times.get(BROKE, 0):,} broke."
    elif changed:
        text += f" {by}: {times.get(MOVED, 0):,} moved to another class."
    return text + absent


def first_cases(difference: Difference, outcome: str, most: int) -> pd.DataFrame:
    return difference.cases[difference.cases["outcome"] == outcome].head(most)


def case_lines(difference: Difference, most: int, outcomes: tuple[str, ...] = ()) -> list[str]:
    rows = [
        (outcome, shorten(case, 24), _on_one_line(about, "input"))
        for outcome in outcomes or (BROKE, MOVED, FIXED, ABSENT)
        for case, about in first_cases(difference, outcome, most if outcome == BROKE else min(most, 3))["input"].items()
    ]
    width = max((len(case) for _, case, _ in rows), default=0)
    return [shorten(f"  {outcome:6}  {case:{width}}  {about}".rstrip(), WIDTH) for outcome, case, about in rows]


def cases_markdown(difference: Difference) -> str:
    broke = first_cases(difference, BROKE, CASES_SHOWN).reset_index()
    titles = {"case": "Broke", "input": "Input", "output_after": "Output now", "reason": "The judge's reason"}
    shown = broke[list(titles)].dropna(axis="columns", how="all")
    rows = [[shorten(_on_one_line(row[name], name), 120) for name in row] for row in shown.to_dict("records")]
    table = markdown.table([[titles[name] for name in shown], *rows]) if rows else ""
    return paragraphs(markdown.escaped(counts(difference)), table)


def _on_one_line(cell: object, column: str) -> str:
    return "" if pd.isna(cell) else " ".join(gist(str(cell), column).split())
