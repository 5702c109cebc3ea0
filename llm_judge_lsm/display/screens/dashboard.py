"""The dashboard: a summary, and the tabs below it. With several criteria, their table comes before either."""

from collections.abc import Callable, Iterable
from functools import cached_property, lru_cache, partial
from math import ceil

import numpy as np

from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.judges import vote_histogram
from llm_judge_lsm.analysis.measures import MEASURES
from llm_judge_lsm.analysis.mistakes import (
    Mistakes,
    Slicing,
    best_judge,
    earlier_rival,
    has_gold,
    slicings,
    usual_mistakes,
)
from llm_judge_lsm.analysis.prompts import with_short_names
from llm_judge_lsm.analysis.steps import rival_for
from llm_judge_lsm.analysis.thresholds import at_threshold, can_be_cut_anew, stated_threshold
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import count, short_names
from llm_judge_lsm.display.pages import headline, views
from llm_judge_lsm.display.pages.blocks import Link, Page
from llm_judge_lsm.display.pages.board import (
    CHECKS,
    ITEMS,
    JUDGES,
    LEADERBOARD,
    MISTAKES,
    OUTCOME,
    PEOPLE,
    PROMPTS,
    SCORES,
    Board,
    Boards,
    as_first_shown,
    criteria_lines,
    has_mistakes,
    views_of,
)
from llm_judge_lsm.display.pages.cards import Card
from llm_judge_lsm.display.pages.change import below_a_lead
from llm_judge_lsm.display.pages.items import Items
from llm_judge_lsm.display.pages.mistakes_view import NOTHING_TO_GO_BY, MistakesView
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.errors import Error

from .screen import Export, Form, Parts, Screen, template

PAGE_SIZE = 10
COST_WEIGHTED = "cost-weighted error"
BEST, BY_COST, BY_HAND = "the best", "the best, by cost", "set by hand"  # the ways to choose a threshold
PARTS = ("lead", "scope", "summary", "tabs", "controls", "view")


class Subject:
    """One fit that the dashboard can show. It keeps what has been worked out, so that a control answers quickly."""

    def __init__(self, board: Board, fit: Fit, spell: Spell) -> None:
        self.fit = fit
        self.scope = board.scope(fit)
        self.items = Items(fit)
        self.spell = spell
        names = short_names(fit.tally.judges.index)
        self.judges = {names[place]: place for place in fit.tally.judges_as_given}
        self.mistakes = lru_cache(8)(partial(Mistakes, self.fit.tally))
        self.contest = lru_cache(8)(self._contest)
        self.judge_details = lru_cache(8)(views.judge_details)
        self.at_threshold = lru_cache(4)(self._at_threshold)
        self._board = board
        self._pages: dict[Callable[[Fit], Page], Page] = {}

    @cached_property
    def summary(self) -> Page:
        return headline.of_a_fit(self.fit, self.spell, len(self._board.fits) == 1)

    @cached_property
    def tabs(self) -> list[str]:
        return views_of(self.fit)

    @cached_property
    def best_judge(self) -> int:
        return best_judge(self.fit)

    @cached_property
    def usual_mistakes(self) -> Mistakes:
        return usual_mistakes(self.fit)

    @cached_property
    def slicings(self) -> dict[str, Slicing]:
        return slicings(self.fit.tally)

    def page(self, view: Callable[[Fit], Page]) -> Page:
        """A view that no control changes. The page is shared, so do not add to it."""
        if view not in self._pages:
            self._pages[view] = view(self.fit)
        return self._pages[view]

    def prepare(self) -> None:
        """Works out what a first click would have to wait for, on a large run."""
        for slicing in self.slicings.values():
            slicing()
        for order in self.items.orders[:3]:
            self.items.rows(order)
        _ = self.items.searchable_text

    def _at_threshold(self, threshold: float | None, cost_ratio: float | None) -> "Subject":
        if (threshold, cost_ratio) == (stated_threshold(self.fit.as_fitted), None):
            return self
        fit = at_threshold(with_short_names(self.fit.as_fitted), threshold, cost_ratio)
        return Subject(self._board, fit, self.spell)

    def _contest(self, by: str, measure: str, cost_ratio: float | None, only: tuple[bool, ...]) -> Contest:
        return Contest(self.fit, by, measure, cost_ratio, np.array(only))


class Dashboard(Screen):
    title = "Judge dashboard"
    layout = "".join(f'<div data-part="{part}"></div>' for part in PARTS)

    def __init__(self, boards: Boards, spell: Spell, leads: Iterable[Page] = ()) -> None:
        self._lead = Page().extend(*leads)
        self._boards = boards
        self._spell = spell
        self._subjects = {
            criterion: {run: Subject(board, as_first_shown(fit), spell) for run, fit in board.fits.items()}
            for criterion, board in boards.items()
            if isinstance(board, Board)
        }

    def show(self, form: Form) -> Parts:
        subject = self._chosen_subject(form)
        above: Parts = {"lead": self._lead, "scope": form.take_controls()}
        if subject is None:
            return above | {"summary": self._led(self._criteria_table), "tabs": "", "controls": "", "view": ""}
        tab = form.choice("tab", subject.tabs)
        view = Page()
        try:
            view.extend(TABS[tab](subject, form))
        except Error as fault:
            view.add("warnings", [str(fault)])
        return above | {
            "summary": self._led(subject.summary),
            "tabs": template("tabs.html", tabs=subject.tabs, chosen=tab),
            "controls": form.take_controls(),
            "view": view.add("remark", subject.scope),
        }

    def catch_up(self, form: Form) -> Parts:
        if subject := self._chosen_subject(form):
            subject.prepare()
        return {}

    def still(self) -> Page:
        if self._lead.blocks:
            return self._lead
        form = Form({})
        subject = self._chosen_subject(form)
        if subject is None:
            return self._criteria_table
        first_tab = TABS[subject.tabs[0]](subject, form)
        page = Page().extend(subject.summary, Page(first_tab.blocks[:2]).without("cards", "pager"))
        return page.add("remark", "This is a picture of the dashboard. Run its cell to use it.")

    def _led(self, summary: Page) -> Page:
        return below_a_lead(summary, self._boards) if self._lead.blocks else summary

    def _chosen_subject(self, form: Form) -> Subject | None:
        """The run and criterion to show, or None for the table of all criteria."""
        if len(self._boards) > 1:
            runs = form.menu("criterion", "Criterion", {f"All {len(self._boards)} criteria": {}, **self._subjects})
        else:
            runs = next(iter(self._subjects.values()))
        if not runs:
            return None
        subject = form.menu("run", "Run", runs)
        return _at_the_chosen_threshold(subject, form) if can_be_cut_anew(subject.fit) else subject

    @cached_property
    def _criteria_table(self) -> Page:
        lines, criteria = criteria_lines(self._boards)
        return headline.of_criteria(lines, self._spell, criteria)


def _at_the_chosen_threshold(subject: Subject, form: Form) -> Subject:
    """Each criterion has controls of its own, as their scales may differ."""
    fit = subject.fit
    assert fit.cuts
    of_criterion = f" {fit.reading.criterion}" if fit.reading.one_of_several else ""
    usual = BEST if stated_threshold(fit.as_fitted) is None else BY_HAND
    way = form.menu(f"threshold{of_criterion}", "Threshold", {way: way for way in (BEST, BY_COST, BY_HAND)}, usual)
    if way == BY_HAND:
        shown = fit.cuts.of_judge[subject.best_judge]
        default = shown if np.isfinite(shown) else 0
        label = f"A pass is at {'most' if fit.kind.lower_is_better else 'least'}"
        return subject.at_threshold(form.number(f"cut{of_criterion}", label, default), None)
    return subject.at_threshold(
        None, form.ratio("cost", "False fails that a false pass costs", 2) if way == BY_COST else None
    )


def _mistakes(subject: Subject, form: Form) -> Page:
    if not has_mistakes(subject.fit):
        return Page().add("answer", NOTHING_TO_GO_BY)
    view = MistakesView(subject.fit, _chosen_mistakes(subject, form))
    group = form.choice("group", view.groups)
    page = view.counts(group)
    title = view.groups[group]
    within = None
    if subject.slicings:
        slices = form.menu("slicing", "Slice by", subject.slicings)()
        column = form.state["slicing"]
        chosen = form.choice("slice", ["", *slices])
        page.extend(view.slices(column, slices, chosen))
        within = slices.get(chosen)
        if chosen:
            title += f", where {column} is {chosen}"
    rows = view.rows(group, within)
    if form.button("export", "Export CSV"):
        form.export = Export("mistakes", view.table(rows))
    page.extend(_paged_cards(form, title, rows, view.cards))
    if step := rival_for(subject.fit):
        page.add("command", (step.sentence, subject.spell(step)))
    return page


def _chosen_mistakes(subject: Subject, form: Form) -> Mistakes:
    usual = subject.usual_mistakes
    judge = form.menu("judge", "Judge", subject.judges, usual.judge)
    umpires = {}
    if has_gold(subject.fit):
        umpires["gold"] = True
    if len(subject.judges) > 1:
        umpires["the other judges"] = False
    by_gold = form.menu("against", "Against", umpires)
    rivals: dict[str, int | None] = {"nothing": None}
    rivals |= {name: place for name, place in subject.judges.items() if place != judge}
    usual_rival = usual.rival if judge == usual.judge else earlier_rival(subject.fit.tally, judge)
    rival = form.menu(f"rival of {judge}", "Changes from", rivals, usual_rival)
    return subject.mistakes(judge, by_gold, rival)


def _judges(subject: Subject, form: Form) -> Page:
    fit = subject.fit
    if len(subject.judges) == 1:
        return subject.page(views.judge_tables)
    if not fit.corrected:
        return views.judge_tables(fit, _filtered_judges(subject, form))
    by = form.menu("by", "Group by", {name: name for name in ["judge", *factors(fit.tally.judges)]})
    measure, cost_ratio = _chosen_measure(fit, form)
    only = _filtered_judges(subject, form)
    contest = subject.contest(by, measure, cost_ratio, tuple(only))
    baseline = form.menu("baseline", "Baseline", {"none": None} | {str(level): level for level in contest.entrants})
    return views.compare_judges(contest, baseline).extend(
        subject.judge_details(contest), subject.page(views.judge_settings), views.judge_tables(fit, only)
    )


def _chosen_measure(fit: Fit, form: Form) -> tuple[str, float | None]:
    """The measure and the cost ratio of a `Contest`."""
    if fit.kind.binary:
        measures = {title: measure for measure, title in MEASURES.items()} | {COST_WEIGHTED: COST_WEIGHTED}
    else:
        measures = {title: measure for measure, title in MEASURES.items() if measure not in ("fpr", "fnr")}
    measure = form.menu("measure", "Measure", measures)
    if measure == COST_WEIGHTED:
        return "balanced", form.ratio("ratio", "A false positive is worth", 2)
    return measure, None


def _filtered_judges(subject: Subject, form: Form) -> np.ndarray:
    words = form.text("filter", "Filter", "part of a judge's name").lower().split()
    return np.array([all(word in name.lower() for word in words) for name in subject.fit.tally.judges.index])


def _scores(subject: Subject, form: Form) -> Page:
    return views.scores(subject.fit, form.menu("scorer", "Judge", subject.judges, subject.best_judge))


def _items(subject: Subject, form: Form) -> Page:
    items = subject.items
    order = form.menu("order", "Show", {name: name for name in items.orders})
    rows = items.rows(order, form.text("search", "Search", "id, text or reason"))
    if form.button("export", "Export CSV"):
        form.export = Export("items", items.table(rows, order))
    return _paged_cards(form, order, rows, partial(items.cards, order=order))


def _checks(subject: Subject, form: Form) -> Page:
    voters: dict[str, str | None] = {"all judges": None}
    if views.has_votes(subject.fit):
        voters |= {judge: judge for judge in vote_histogram(subject.fit)["judge"].unique()}
    return views.checks(subject.fit, form.menu("voter", "Votes of", voters))


def _paged_cards(form: Form, title: str, rows: np.ndarray, cards: Callable[[np.ndarray], list[Card]]) -> Page:
    last = max(1, ceil(len(rows) / PAGE_SIZE))
    current = int(np.clip(as_number(form.state.get("page")) or 1, 1, last))
    heading = f"{title}: {count(len(rows), 'item')}"
    links = []
    if last > 1:
        heading += f", page {current:,} of {last:,}"
        for name, number in {"First": 1, "Previous": current - 1, "Next": current + 1, "Last": last}.items():
            leads_elsewhere = 1 <= number <= last and number != current
            links.append(Link(name, {"page": str(number)} if leads_elsewhere else None))
    start = (current - 1) * PAGE_SIZE
    return Page().add("pager", [Link(heading), *links]).add("cards", cards(rows[start : start + PAGE_SIZE]))


TABS: dict[str, Callable[[Subject, Form], Page]] = {
    LEADERBOARD: lambda subject, _: subject.page(views.leaderboard),
    MISTAKES: _mistakes,
    JUDGES: _judges,
    PROMPTS: lambda subject, _: subject.page(views.prompts),
    SCORES: _scores,
    PEOPLE: lambda subject, _: subject.page(views.people),
    OUTCOME: lambda subject, _: subject.page(views.outcome),
    ITEMS: _items,
    CHECKS: _checks,
}
