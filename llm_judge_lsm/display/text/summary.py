"""A fit for a reader with ten seconds: the rate, the judge, the warnings, and what to do next."""

from collections.abc import Iterable
from dataclasses import astuple

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.contest import Contest
from llm_judge_lsm.analysis.rates import group_table, raw_interval, raw_rate, share_table
from llm_judge_lsm.analysis.steps import Step, next_step
from llm_judge_lsm.analysis.systems import Standings, has_rivals, leaderboard, on_side
from llm_judge_lsm.core.estimates import UNCORRECTED
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    aligned,
    as_rows,
    bullets,
    chance,
    count,
    indented,
    listing,
    paragraphs,
    percent,
    percent_range,
    printable,
    quote,
    short_names,
    shorten,
    wrap,
)

from . import judging, sentences
from .judging import agreement_text, counted_sentence
from .next_step import Spell, in_python, step_text

READ_AS = "read_as"
COMPARE = "judge-lsm compare says which is better."

ERROR_COLUMNS = 4  # of the judges' table, with the name; the rest go in a second one


def summary_text(
    fit: Fit,
    details: bool = False,
    step: Step | None = None,
    spell: Spell = in_python,
    more: str = "",
    cost_ratio: float | None = None,
) -> str:
    return paragraphs(findings_text(fit, details, cost_ratio), more, step_text(step or next_step([fit]), spell, [fit]))


def findings_text(fit: Fit, details: bool, cost_ratio: float | None = None) -> str:
    return paragraphs(
        *([] if _is_a_leaderboard(fit) else [_rate(fit), _shares(fit)]),
        _groups(fit),
        _systems(fit),
        _judge(fit, cost_ratio),
        f"{judging.raters_title(fit)}\n{aligned(judging.rater_rows(fit))}"
        if fit.estimates.raters is not None
        else None,
        bullets("Warnings", sentences_of(fit, Severity.WARNING)),
        bullets("Notes", sentences_of(fit, Severity.NOTE)),
        "\n".join(filter(None, [wrap(sentences.scope(fit)), how_read([fit])])),
        details_text(fit) if details else None,
    )


def sentences_of(fit: Fit, severity: Severity) -> list[str]:
    """That a figure is uncorrected stands beside it, and how the input was read stands last."""
    return [own.text for own in fit.findings if own.severity == severity and own.code not in (UNCORRECTED, READ_AS)]


def how_read(fits: Iterable[Fit]) -> str:
    return "\n".join(map(wrap, dict.fromkeys(own.text for fit in fits for own in fit.findings if own.code == READ_AS)))


def _rate(fit: Fit) -> str:
    lines = [beside_raw(fit), sentences.effect(fit)]
    title = wrap(f"{sentences.rate_name(fit)}: {sentences.rate(fit)}, {basis(fit)}")
    return "\n".join([title, *map(indented, filter(None, lines))])


def basis(fit: Fit) -> str:
    if not fit.corrected:
        return "UNCORRECTED"
    if fit.method == "calibrated":
        return "corrected by an earlier calibration"
    if fit.options.method not in ("auto", "robust"):
        return f"by the method {fit.method}"
    labelled, design = fit.tally.labelled, (fit.options.gold_design or "").replace("-", " ")
    picked = f" picked {design}" * design.startswith("by")
    if fit.estimates.raters is not None:
        people = fit.tally.people
        return f"corrected with {count(len(people), 'label')}{picked} by {people['rater'].nunique():,} people"
    return f"corrected with {count(labelled, 'label')}{picked}" if labelled else "estimated from the votes alone"


def beside_raw(fit: Fit) -> str | None:
    if not fit.kind.has_mean:
        return None
    if fit.corrected:
        raw = fit.kind.show(raw_rate(fit).value)
        blind = fit.found("no_gold")
        return (
            f"The raw verdicts say {raw}."
            + " Votes say little of the true rate: a mistake that they all share goes unseen." * blind
        )
    votes = f": {counted}" if (counted := sentences.votes(fit)) else ""
    return f"That is what the verdicts say{votes}. The range covers the luck of the sample, not the judge's errors."


def _judge(fit: Fit, cost_ratio: float | None) -> str:
    title, *lines = judge_to_use(fit, cost_ratio)
    return "\n".join([wrap(title, rest="  "), *map(indented, lines)])


def judge_to_use(fit: Fit, cost_ratio: float | None = None, counted: bool = True) -> list[str]:
    """A title, and that judge's own errors in words."""
    names = fit.tally.judges.index
    title = "The judge" if list(names) == ["judge"] else f"Judge{'s' * (len(names) > 1)}: {listing(names, 3)}"
    if not fit.corrected:
        errs = "wrongly passes or wrongly fails an item" if fit.kind.says_pass else "errs"
        unknown = sentences.errors_unknown(fit, f"How often {'it' if len(names) == 1 else 'each'} {errs} is")
        return [title, unknown, *(judging.of_a_judge(fit, names[0]) if len(names) == 1 else [])]
    contest = Contest(fit, cost_ratio=cost_ratio)
    best = contest.ranking.iloc[0]
    if len(names) > 1:
        title = f"Judge to use: {quote(best.name)} (chance of being the best of {len(names)}: {chance(best['p_best'])})"
    lines = judging.errors_of(contest, best.name)
    if counted and fit.estimates.by_level is None:
        lines.append(counted_sentence(fit, best.name) or "")
    return list(filter(None, [title, *lines, contest.tie, *judging.of_a_judge(fit, best.name)]))


def _is_a_leaderboard(fit: Fit) -> bool:
    """Then side a is no one system, and its win rate says nothing."""
    return fit.kind.paired and bool(system_rows(fit))


def _systems(fit: Fit) -> str:
    if not (rows := system_rows(fit)):
        return ""
    title = f"That is over the {len(rows) - 1} systems together."
    if _is_a_leaderboard(fit):
        title = f"Win rates against all the other systems alike, with ties as half, {basis(fit)}."
    return f"{wrap(f'{title} {best_system(fit) or COMPARE}')}\n{aligned(rows)}"


def _shares(fit: Fit) -> str:
    names = {side: f"{quote(on_side(fit, side))} wins" for side in "ab"} if fit.kind.paired else {}
    rows = [
        [printable(names.get(name, name)), percent_range(*ends), percent(raw)]
        for name, *ends, raw in share_table(fit).itertuples()
    ]
    return (
        "" if fit.kind.binary else _true_and_raw(fit, [["outcome" if names else "class", "true share", "raw"], *rows])
    )


def _groups(fit: Fit) -> str:
    show, raw = fit.kind.show_range, fit.kind.show
    rows = [
        [printable(" ".join(map(str, group.Index))), show(*group[1:4]), raw(group.raw), f"{group.items:,}"]
        for group in group_table(fit).itertuples()
    ]
    return _true_and_raw(fit, [["group", "true", "raw", "items"], *rows]) if rows else ""


def _true_and_raw(fit: Fit, rows: list[list[str]]) -> str:
    return aligned(rows if fit.corrected else [[name, *raw] for name, _, *raw in rows])


def system_rows(fit: Fit) -> list[list[str]]:
    if not _needs_a_table(fit):
        return []
    standings = leaderboard(fit)
    return _raw_rows(fit) if standings is None or standings.is_raw else leaderboard_rows(standings)


def best_system(fit: Fit) -> str:
    standings = leaderboard(fit)
    return Standings(fit, standings.column).sentence if standings and _needs_a_table(fit) else ""


def _needs_a_table(fit: Fit) -> bool:
    """Not where the groups show the systems, or one win rate does."""
    kind, grouped = fit.kind, any(column in ("system", "run") for column, _ in fit.axes.groups)
    return kind.has_mean and not grouped and (has_rivals(fit.tally) or not kind.paired)


def _raw_rows(fit: Fit) -> list[list[str]]:
    rows, show = [], fit.kind.show_range
    for name in fit.tally.systems:
        part = fit.tally.of_system(name)
        raw = show(*astuple(raw_interval(part, fit.level))) if part.n.any() else "-"
        rows.append([printable(name), raw, f"{len(part.items):,}"])
    return [["system", "uncorrected", "items"], *rows] if rows else []


def leaderboard_rows(standings: Standings) -> list[list[str]]:
    fit = standings.fit
    table = standings.table.sort_values("value" if fit.corrected else "raw", ascending=False)
    show, plain = fit.kind.show_range, fit.kind.show
    columns, ends = {"system": list(map(printable, table.index))}, table[["value", "low", "high"]].to_numpy()
    if fit.corrected:
        columns |= {"true": [show(*own) for own in ends], "raw": table["raw"].map(plain)}
    else:
        columns["uncorrected"] = table["raw"].map(plain)
    if not (fit.corrected or standings.is_raw):
        columns["truth may be"] = [f"{percent(low)} to {percent(high)}" for _, low, high in ends]
    columns["chance of highest" if fit.found("fault_is_positive") else "chance of best"] = table["p_best"].map(chance)
    columns |= {name: table[name].map("{:,}".format) for name in ("items", "labels") if table[name].any()}
    return as_rows(columns)


def details_text(fit: Fit) -> str:
    among_these = fit.corrected and fit.kind.binary
    method = [finding.text for finding in fit.findings if finding.severity == Severity.DETAIL]
    return paragraphs(
        f"Among exactly these items, the rate is {rates.sample_prevalence(fit)}." if among_these else None,
        _coefficients(fit),
        _judges(fit),
        agreement_text(fit),
        bullets("Which is best", sentences.winners(fit)),
        bullets(f"Method: {fit.method}", method) or f"Method: {fit.method}",
    )


def _judges(fit: Fit) -> str:
    header, *rows = sentences.judge_rows(fit)
    names = [header[0], *short_names(row[0] for row in rows)]
    parts = (
        [slice(1, ERROR_COLUMNS), slice(ERROR_COLUMNS, None)] if len(header) > ERROR_COLUMNS + 1 else [slice(1, None)]
    )
    tables = [aligned([[name, *row[part]] for name, row in zip(names, [header, *rows], strict=True)]) for part in parts]
    title = "Judges, best first" if fit.corrected and len(rows) > 1 else "Judges"
    return f"{title}\n{paragraphs(*tables, indented(sentences.judge_key(fit)))}"


def _coefficients(fit: Fit) -> str:
    rows = [
        [shorten(term, 60), f"{value:+.3g} ({low:+.3g} to {high:+.3g})"]
        for term, value, low, high in rates.coefficient_table(fit).iloc[1:].itertuples()
    ]
    return f"Change in the log odds, per unit\n{aligned(rows)}" if rows else ""
