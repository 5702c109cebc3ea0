"""A fit for a reader with ten seconds: the rate, the judge, the warnings, and what to do next."""

from collections.abc import Iterable

from llm_judge_lsm.analysis import rates
from llm_judge_lsm.analysis.grounds import grounds_of
from llm_judge_lsm.analysis.raw import raw_interval
from llm_judge_lsm.analysis.steps import Step, next_step
from llm_judge_lsm.analysis.systems import Standings, has_rivals, leaderboard, on_side
from llm_judge_lsm.core.findings import Severity
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import (
    aligned,
    as_rows,
    bullets,
    chance,
    indented,
    paragraphs,
    percent,
    percent_range,
    printable,
    quote,
    short_names,
    shorten,
    wrap,
)

from . import against_gold, judging, sentences
from .next_step import Spell, in_python, step_text
from .readings import doubts_text
from .table_cells import cells

ERROR_COLUMNS = 3  # of the judges' table; where it has several more, those go in a second table


def summary_text(
    fit: Fit,
    details: bool = False,
    step: Step | None = None,
    spell: Spell = in_python,
    more: str = "",
    cost_ratio: float | None = None,
) -> str:
    """`more` is the caller's own text, which stands before the next step."""
    return paragraphs(
        doubts_text(fit.doubts),
        findings_text(fit, details, cost_ratio),
        more,
        step_text(step or next_step([fit]), spell, [fit]),
    )


def findings_text(fit: Fit, details: bool, cost_ratio: float | None = None) -> str:
    parts = []
    if not _is_an_arena(fit):
        parts += [_rate(fit), _shares(fit)]
    parts += [
        _groups(fit),
        _systems(fit),
        _judge(fit, cost_ratio),
        _people(fit),
        bullets("Warnings", sentences.findings(fit, Severity.WARNING)),
        bullets("Notes", sentences.findings(fit, Severity.NOTE)),
        "\n".join(filter(None, [wrap(sentences.scope(fit)), how_read([fit])])),
    ]
    if details:
        parts.append(_details(fit))
    return paragraphs(*parts)


def how_read(fits: Iterable[Fit]) -> str:
    texts = [finding.text for fit in fits for finding in fit.findings if finding.code == sentences.READ_AS]
    return "\n".join(wrap(text) for text in dict.fromkeys(texts))


def _rate(fit: Fit) -> str:
    title = wrap(f"{sentences.rate_name(fit)}: {sentences.rate(fit)}, {sentences.basis(fit)}")
    return "\n".join([title, *map(indented, sentences.below_the_rate(fit))])


def _shares(fit: Fit) -> str:
    if fit.kind.binary:
        return ""
    winners = {side: f"{quote(on_side(fit, side))} wins" for side in "ab"} if fit.kind.paired else {}
    rows = [["outcome" if winners else "class", "estimate", "raw"]]
    for name, value, low, high, raw in rates.share_table(fit).itertuples():
        rows.append([printable(winners.get(name, name)), percent_range(value, low, high), percent(raw)])
    return _estimate_and_raw(fit, rows)


def _groups(fit: Fit) -> str:
    groups = rates.group_table(fit)
    if groups.empty:
        return ""
    rows = [["group", "estimate", "raw", "items"]]
    for key, value, low, high, raw, items in groups.itertuples():
        name = printable(" ".join(map(str, key)))
        rows.append([name, fit.kind.show_range(value, low, high), fit.kind.show(raw), f"{items:,}"])
    return _estimate_and_raw(fit, rows)


def _estimate_and_raw(fit: Fit, rows: list[list[str]]) -> str:
    """The second column is the estimate, which an uncorrected fit lacks."""
    if not fit.corrected:
        rows = [[name, *others] for name, _, *others in rows]
    return aligned(rows)


def _judge(fit: Fit, cost_ratio: float | None) -> str:
    title, *lines = judging.judge_to_use(fit, cost_ratio)
    return "\n".join([wrap(title, rest="  "), *map(indented, lines)])


def _people(fit: Fit) -> str:
    if fit.estimates.raters is None:
        return ""
    return f"{against_gold.raters_title(fit)}\n{aligned(against_gold.rater_rows(fit))}"


# Systems


def _systems(fit: Fit) -> str:
    rows = system_rows(fit)
    if not rows:
        return ""
    if _is_an_arena(fit):
        title = f"Win rates against all the other systems alike, with ties as half, {sentences.basis(fit)}."
    else:
        title = f"That is over the {len(rows) - 1} systems together."
    standings = leaderboard(fit)
    best = Standings(fit, standings.column).sentence if standings else "judge-lsm compare says which is better."
    return f"{wrap(f'{title} {best}')}\n{aligned(rows)}"


def _is_an_arena(fit: Fit) -> bool:
    """Pairs among several systems. Side a is then no one system, and its win rate says nothing."""
    return fit.kind.paired and bool(system_rows(fit))


def system_rows(fit: Fit) -> list[list[str]]:
    """The systems' table under its header. Empty where the groups show the systems, or one win rate does."""
    are_groups = any(column in ("system", "run") for column, _ in fit.axes.groups)
    has_one_win_rate = fit.kind.paired and not has_rivals(fit.tally)
    if are_groups or has_one_win_rate or not fit.kind.has_mean:
        return []
    standings = leaderboard(fit)
    if standings is None or standings.is_raw:
        return _raw_system_rows(fit)
    return leaderboard_rows(standings)


def _raw_system_rows(fit: Fit) -> list[list[str]]:
    rows = []
    for system in fit.tally.systems:
        tally = fit.tally.of_system(system)
        figure = "-"
        if tally.n.any():
            raw = raw_interval(tally, fit.level)
            figure = fit.kind.show_range(raw.value, raw.low, raw.high)
        rows.append([printable(system), figure, f"{len(tally.items):,}"])
    return [["system", "uncorrected", "items"], *rows] if rows else []


def leaderboard_rows(standings: Standings) -> list[list[str]]:
    fit = standings.fit
    table = standings.table.sort_values("value" if fit.corrected else "raw", ascending=False)
    intervals = table[["value", "low", "high"]].to_numpy()
    columns = {"system": cells(table.index, printable)}
    if fit.corrected:
        columns["estimate"] = [fit.kind.show_range(*ends) for ends in intervals]
        columns["raw"] = cells(table["raw"], fit.kind.show)
    else:
        columns["uncorrected"] = cells(table["raw"], fit.kind.show)
        if not standings.is_raw:
            columns["truth may be"] = [f"{percent(low)} to {percent(high)}" for _, low, high in intervals]
    columns[sentences.chance_of_first(fit, by_verdicts=standings.is_raw)] = cells(table["p_best"], chance)
    columns |= {name: cells(table[name]) for name in ("items", "labels") if table[name].any()}
    return as_rows(columns)


# What `details` adds


def _details(fit: Fit) -> str:
    parts = []
    if fit.corrected and fit.kind.binary:
        parts.append(f"Among exactly these items, the rate is {rates.sample_prevalence(fit)}.")
    method = f"Method: {fit.method}"
    parts += [
        _coefficients(fit),
        _all_judges(fit),
        against_gold.agreement_text(fit),
        bullets("Which is best", judging.winners(fit)),
        bullets("What the figures rest on", sentences.grounds(grounds_of(fit))),
        bullets(method, sentences.all_findings(fit, Severity.DETAIL)) or method,
    ]
    return paragraphs(*parts)


def _coefficients(fit: Fit) -> str:
    slopes = rates.coefficient_table(fit).iloc[1:]
    if slopes.empty:
        return ""
    rows = [
        [shorten(term, 60), f"{value:+.3g} ({low:+.3g} to {high:+.3g})"]
        for term, value, low, high in slopes.itertuples()
    ]
    return f"Change in the log odds, per unit\n{aligned(rows)}"


def _all_judges(fit: Fit) -> str:
    header, *judges = judging.judge_rows(fit)
    names = [header[0], *short_names(row[0] for row in judges)]
    figures = [row[1:] for row in [header, *judges]]

    def table_of(columns: slice) -> str:
        return aligned([[name, *row[columns]] for name, row in zip(names, figures, strict=True)])

    if len(figures[0]) > ERROR_COLUMNS + 1:
        tables = [table_of(slice(ERROR_COLUMNS)), table_of(slice(ERROR_COLUMNS, None))]
    else:
        tables = [table_of(slice(None))]
    title = "Judges, best first" if fit.corrected and len(judges) > 1 else "Judges"
    return f"{title}\n{paragraphs(*tables, indented(judging.judge_key(fit)))}"
