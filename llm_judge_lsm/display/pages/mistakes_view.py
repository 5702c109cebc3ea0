"""Where one judge is wrong, and why: what a person rewrites its prompt from."""

from dataclasses import dataclass
from functools import cached_property
from itertools import islice

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.mistakes import UNKNOWN, Mistakes
from llm_judge_lsm.core.words import percent, quote, short_names
from llm_judge_lsm.display.text.judging import how_wrong, what_changed

from .blocks import Link, Page
from .cards import NOT_SHOWN, Card, cards_of

ALL = "all"
NOTHING_TO_GO_BY = "With no gold and no second judge, its mistakes cannot be told from its right verdicts."
TONES_OF_CHANGES = {"fixed": "right", "broke": "wrong", "changed": ""}


@dataclass(frozen=True, eq=False)
class MistakesView:
    """Counts of a judge's mistakes, and the items behind each. With `clickable`, a count leads to its items."""

    mistakes: Mistakes
    clickable: bool = True

    @cached_property
    def groups(self) -> dict[str, str]:
        """The title of each set of items that can be shown.

        Its key is `ALL`, a cell of the confusion matrix such as "0 1", or a change from the rival such as "fixed".
        """
        groups = {ALL: "Mistakes" if self.mistakes.by_gold else "Disagreements"}
        umpire, classes = self._umpire.capitalize(), self._classes
        for truth, verdict in zip(*np.nonzero(self.mistakes.confusion), strict=True):
            groups[f"{truth} {verdict}"] = f"{umpire}: {classes[truth]}. The judge: {classes[verdict]}"
        return groups | {change: change.capitalize() for change in self.mistakes.changes}

    def rows(self, group: str = ALL, within: np.ndarray | None = None) -> np.ndarray:
        """The group's items, worst first. `within` keeps only those of a slice."""
        if group == ALL:
            members = self.mistakes.wrong
        elif group in self.mistakes.changes:
            members = self.mistakes.changes[group]
        else:
            truth, verdict = map(int, group.split())
            members = self.mistakes.cell(truth, verdict)
        rows = self.mistakes.worst_first(members)
        return rows if within is None else rows[np.isin(rows, within)]

    def counts(self, chosen: str = "") -> Page:
        """`chosen` is the group whose items are shown."""
        page = Page().add("answer", f"{how_wrong(self.mistakes)} {what_changed(self.mistakes)}")
        return page.extend(self._confusion(chosen), self._changes(chosen))

    def slices(self, column: str, slices: dict[str, np.ndarray], chosen: str = "") -> Page:
        table = self.mistakes.by_slice(slices)
        if len(table) <= 1:
            return Page()
        titles = self._titles_of_mistakes()
        rows: list[list[str | Link]] = [[column, "items", *titles.values(), "share"]]
        for name, figures in table.iterrows():
            sets = {"slice": "" if name == chosen else name}
            link = Link(name, sets if self.clickable else None, name == chosen)
            rows.append([link, *(f"{figures[key]:,.0f}" for key in ("checked", *titles)), percent(figures["error"])])
        return Page().add("table", rows, f"By {column}", wide=False)

    def cards(self, rows: np.ndarray) -> list[Card]:
        speakers = [judge for judge in (self.mistakes.judge, self.mistakes.rival) if judge is not None]
        cards = cards_of(self.mistakes.tally, rows, speakers)
        for who, verdicts in islice(self._verdicts(rows).items(), 2):  # the rival's verdict is among the votes
            for card, verdict in zip(cards, verdicts, strict=True):
                if verdict:
                    card.tags.append(f"{who}: {verdict}")
        return cards

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        """The items to export, each with the judge's first reason for the verdict that counted."""
        tally = self.mistakes.tally
        table = pd.DataFrame(self._verdicts(rows), tally.items.index[rows])
        if tally.reasons is not None:
            replies = tally.reasons[tally.reasons["judge"] == tally.judges.index[self.mistakes.judge]]
            reasons = replies.set_index([replies["item"], replies["verdict"].astype(float)])["reason"]
            wanted = pd.MultiIndex.from_arrays([table.index, self.mistakes.said[rows].astype(float)])
            table["reason"] = reasons[~reasons.index.duplicated()].reindex(wanted).to_numpy()
        other_columns = tally.items.iloc[rows].drop(columns=[*NOT_SHOWN, *table.columns], errors="ignore")
        return table.join(other_columns).reset_index()

    def _confusion(self, chosen: str) -> Page:
        classes = self._classes
        is_large = len(classes) > 3
        header = ["judge:", *classes] if is_large else ["", *(f"judge: {name}" for name in classes)]
        rows: list[list[str | Link]] = [[*header]]
        for truth, sizes in enumerate(self.mistakes.confusion):
            cells = [
                self._count(size, f"{truth} {verdict}", chosen, "right" if verdict == truth else "wrong")
                for verdict, size in enumerate(sizes)
            ]
            rows.append([f"{self._umpire}: {classes[truth]}", *cells])
        title = f"Its verdicts against {'the gold' if self.mistakes.by_gold else 'the other judges'}"
        has_repeats = self.mistakes.tally.n.max() > 1
        caption = "Items, by its commonest verdict; an even split counts as wrong." if has_repeats else ""
        return Page().add("matrix", rows, title, caption, wide=is_large)

    def _changes(self, chosen: str) -> Page:
        mistakes = self.mistakes
        if mistakes.rival is None:
            return Page()
        cells = [
            self._count(int(members.sum()), change, chosen, TONES_OF_CHANGES[change])
            for change, members in mistakes.changes.items()
        ]
        names = short_names(mistakes.tally.judges.index)
        title = f"From {quote(names[mistakes.rival])} to {quote(names[mistakes.judge])}"
        doubt = "neither is known to be right" if mistakes.has_umpire else "only gold can say which is right"
        caption = f"Changed: the verdict is another, and {doubt}."
        return Page().add("matrix", [list(mistakes.changes), cells], title, caption, wide=False)

    def _count(self, size: int, group: str, chosen: str, tone: str) -> Link:
        """A click chooses the group, and a second one all mistakes again."""
        is_chosen = group == chosen
        if size == 0:
            return Link("0", chosen=is_chosen)
        sets = {"group": ALL if is_chosen else group}
        return Link(f"{size:,}", sets if self.clickable else None, is_chosen, tone)

    def _verdicts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        """The umpire's, the judge's and the rival's classes as words. One who gave none at all is left out."""
        mistakes = self.mistakes
        words = np.array([*self._classes, None], object)  # `UNKNOWN` picks the last
        codes_of = {self._umpire: mistakes.reference, "judge said": mistakes.said, "rival said": mistakes.rival_said}
        return {who: words[codes[rows]] for who, codes in codes_of.items() if (codes != UNKNOWN).any()}

    def _titles_of_mistakes(self) -> dict[str, str]:
        """The title of each kind of mistake, by its column in `Mistakes.by_slice`."""
        kind = self.mistakes.tally.kind
        if not kind.binary:
            return {"wrong": self.groups[ALL].lower()}
        if self.mistakes.by_gold:
            return {"fp": kind.error_rates["fpr"].name, "fn": kind.error_rates["fnr"].name}
        no, yes = self._classes
        return {"fp": f"it alone says {yes}", "fn": f"it alone says {no}"}

    @property
    def _umpire(self) -> str:
        """What the verdicts are held against."""
        return "gold" if self.mistakes.by_gold else "others"

    @property
    def _classes(self) -> tuple[str, ...]:
        return self.mistakes.tally.kind.class_names
