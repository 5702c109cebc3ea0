"""The dashboard: a summary, and the tabs below it. With several criteria, their table comes before either."""

from collections.abc import Callable
from functools import cache, cached_property, lru_cache, partial
from math import ceil

import numpy as np

from llm_judge_lsm.analysis import judges as repeats
from llm_judge_lsm.analysis.contest import Contest, factors
from llm_judge_lsm.analysis.measures import MEASURES
from llm_judge_lsm.analysis.mistakes import Mistakes, Slicing, best_judge, natural_rival, slicings
from llm_judge_lsm.analysis.steps import rival_for
from llm_judge_lsm.core.cells import as_number
from llm_judge_lsm.core.fit import Fit
from llm_judge_lsm.core.words import count, short_names
from llm_judge_lsm.display.pages import board, headline, views
from llm_judge_lsm.display.pages import views as judges
from llm_judge_lsm.display.pages.blocks import Link, Page
from llm_judge_lsm.display.pages.board import Board, Boards, lines_of, views_of
from llm_judge_lsm.display.pages.cards import Card
from llm_judge_lsm.display.pages.mistakes_view import NOTHING_TO_GO_BY, MistakesView
from llm_judge_lsm.display.text.next_step import Spell
from llm_judge_lsm.errors import Error

from .screen import Form, Parts, Screen, template

PAGE_SIZE = 10
COST = "cost-weighted error"


class Subject:
    def __init__(self, board: Board, run: str, spell: Spell) -> None:
        self.fit, self.scope, self.items = board.fits[run], board.scope(run), board.items(run)
        self.spell, self._one_run = spell, len(board.fits) == 1
        self.mistakes = lru_cache(8)(partial(Mistakes, self.fit.tally))
        self.contest = lru_cache(8)(self._contest)
        self.details = lru_cache(8)(judges.judge_details)
        self.page: Callable[[Callable[[Fit], Page]], Page] = cache(lambda part: part(self.fit))
        self.judges = {name: place for place, name in enumerate(short_names(self.fit.tally.judges.index))}

    @cached_property
    def summary(self) -> Page:
        return headline.of_a_fit(self.fit, self.spell, self._one_run)

    @cached_property
    def views(self) -> list[str]:
        return views_of(self.fit)

    @cached_property
    def best(self) -> int:
        return best_judge(self.fit)

    @cached_property
    def slicings(self) -> dict[str, Slicing]:
        return slicings(self.fit.tally)

    def prepare(self) -> None:
        """What a first click would have to wait for, on a large run."""
        for slices in self.slicings.values():
            slices()
        for order in self.items.orders[:3]:
            self.items.rows(order)
        _ = self.items.haystack

    def _contest(self, by: str, measure: str, cost_ratio: float | None, only: tuple[bool, ...]) -> Contest:
        return Contest(self.fit, by, measure, cost_ratio, np.array(only))


class Dashboard(Screen):
    title = "Judge dashboard"
    layout = "".join(f'<div data-part="{part}"></div>' for part in ("scope", "summary", "tabs", "controls", "view"))

    def __init__(self, boards: Boards, spell: Spell) -> None:
        self._boards, self._spell = boards, spell
        self._subjects = {
            criterion: {run: Subject(board, run, spell) for run in board.fits}
            for criterion, board in boards.items()
            if isinstance(board, Board)
        }

    def show(self, form: Form) -> Parts:
        subject = self._chosen(form)
        if subject is None:
            return {"scope": form.taken(), "summary": self._criteria, "tabs": "", "controls": "", "view": ""}
        parts: Parts = {"scope": form.taken(), "summary": subject.summary}
        tab = form.choice("tab", subject.views)
        try:
            page = Page().extend(TABS[tab](subject, form))
        except Error as fault:
            page = Page().add("warnings", [str(fault)])
        tabs = template("tabs.html", tabs=subject.views, chosen=tab)
        return parts | {"tabs": tabs, "controls": form.taken(), "view": page.add("remark", subject.scope)}

    def catch_up(self, form: Form) -> Parts:
        if subject := self._chosen(form):
            subject.prepare()
        return {}

    def still(self) -> Page:
        if (subject := self._chosen(form := Form({}))) is None:
            return self._criteria
        view = TABS[subject.views[0]](subject, form).blocks[:2]
        page = Page().extend(subject.summary, Page([own for own in view if own.kind not in ("cards", "pager")]))
        return page.add("remark", "This is a picture of the dashboard. Run its cell to use it.")

    def _chosen(self, form: Form) -> Subject | None:
        runs = next(iter(self._subjects.values()))
        if len(self._boards) > 1:
            runs = form.menu("criterion", "Criterion", {f"All {len(self._boards)} criteria": {}, **self._subjects})
        return form.menu("run", "Run", runs) if runs else None

    @cached_property
    def _criteria(self) -> Page:
        lines, criteria = lines_of(self._boards)
        return headline.of_criteria(lines, self._spell, criteria)


def _mistakes(subject: Subject, form: Form) -> Page:
    fit = subject.fit
    if not board.has_mistakes(fit):
        return Page().add("answer", NOTHING_TO_GO_BY)
    judge = form.menu("judge", "Judge", subject.judges, subject.best)
    umpires = {"gold": True} if board.has_gold(fit) else {}
    by_gold = form.menu(
        "against", "Against", umpires | ({"the other judges": False} if len(subject.judges) > 1 else {})
    )
    rivals = {"nothing": -1} | {name: place for name, place in subject.judges.items() if place != judge}
    rival = form.menu("rival", "Changes from", rivals, natural_rival(fit.tally.judges, judge))
    view = MistakesView(subject.mistakes(judge, by_gold, None if rival < 0 else rival))
    group = form.choice("group", view.groups)
    page, title, within = view.counts(group), view.groups[group], None
    if subject.slicings:
        slices = form.menu("slicing", "Slice by", subject.slicings)()
        column, chosen = form.state["slicing"], form.choice("slice", ["", *slices])
        page.extend(view.slices(column, slices, chosen))
        title, within = title + f", where {column} is {chosen}" * bool(chosen), slices.get(chosen)
    rows = view.rows(group, within)
    if form.button("export", "Export CSV"):
        form.export = "mistakes", view.table(rows)
    page.extend(_paged(form, title, rows, view.cards))
    return page.add("command", (step := rival_for(fit)) and (step.sentence, subject.spell(step)))


def _judges(subject: Subject, form: Form) -> Page:
    fit, about = subject.fit, subject.fit.tally.judges
    if len(about) == 1:
        return subject.page(views.judge_tables)
    if not fit.corrected:
        return views.judge_tables(fit, _filtered(subject, form))
    by = form.menu("by", "Group by", {name: name for name in ["judge", *factors(about)]})
    measures = {name: key for key, name in MEASURES.items()} | {COST: COST}
    measure = form.menu("measure", "Measure", dict(list(measures.items())[: None if fit.kind.binary else 2]))
    ratio = form.ratio("ratio", "A false positive is worth", 2) if measure == COST else None
    only = _filtered(subject, form)
    contest = subject.contest(by, "balanced" if ratio else measure, ratio, tuple(only))
    baseline = form.menu("baseline", "Baseline", {"none": None} | {str(level): level for level in contest.entrants})
    page = views.compare_judges(contest, baseline)
    return page.extend(subject.details(contest), subject.page(views.judge_settings), views.judge_tables(fit, only))


def _filtered(subject: Subject, form: Form) -> np.ndarray:
    words = form.text("filter", "Filter", "part of a judge's name").lower().split()
    return np.array([all(word in name.lower() for word in words) for name in subject.fit.tally.judges.index])


def _scores(subject: Subject, form: Form) -> Page:
    judge = subject.fit.tally.judges.index[form.menu("judge", "Judge", subject.judges, subject.best)]
    weighed = form.menu("weigh", "Weigh the two errors", {"alike": False, "by their cost": True})
    return views.scores(subject.fit, judge, form.ratio("ratio", "A false pass costs", 2) if weighed else None)


def _items(subject: Subject, form: Form) -> Page:
    items = subject.items
    order = form.menu("order", "Show", {name: name for name in items.orders})
    rows = items.rows(order, form.text("search", "Search", "id, text or reason"))
    if form.button("export", "Export CSV"):
        form.export = "items", items.table(rows)
    return _paged(form, order, rows, lambda shown: items.cards(shown, order))


def _checks(subject: Subject, form: Form) -> Page:
    names = repeats.vote_histogram(subject.fit)["judge"].unique() if views.has_votes(subject.fit) else ()
    return views.checks(subject.fit, form.menu("voter", "Votes of", {"all judges": None} | {own: own for own in names}))


def _paged(form: Form, title: str, rows: np.ndarray, cards: Callable[[np.ndarray], list[Card]]) -> Page:
    pages = max(1, ceil(len(rows) / PAGE_SIZE))
    number = int(np.clip(as_number(form.state.get("page")) or 1, 1, pages))
    turns = {"First": 1, "Previous": number - 1, "Next": number + 1, "Last": pages}
    links = [Link(name, {"page": str(to)} if 1 <= to <= pages and to != number else None) for name, to in turns.items()]
    heading = f"{title}: {count(len(rows), 'item')}" + f", page {number:,} of {pages:,}" * (pages > 1)
    page = Page().add("pager", [Link(heading), *links * (pages > 1)])
    return page.add("cards", cards(rows[(number - 1) * PAGE_SIZE :][:PAGE_SIZE]))


TABS: dict[str, Callable[[Subject, Form], Page]] = {
    board.LEADERBOARD: lambda subject, _: subject.page(views.leaderboard),
    board.MISTAKES: _mistakes,
    board.JUDGES: _judges,
    board.SCORES: _scores,
    board.PEOPLE: lambda subject, _: subject.page(views.people),
    board.OUTCOME: lambda subject, _: subject.page(views.outcome),
    board.ITEMS: _items,
    board.CHECKS: _checks,
}
