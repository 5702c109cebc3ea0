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


@dataclass(frozen=True, eq=False)
class MistakesView:
    """With `clickable`, each count leads to its items."""

    found: Mistakes
    clickable: bool = True

    @cached_property
    def groups(self) -> dict[str, str]:
        """The sets of items that can be shown, by their key."""
        classes, found = self._classes, self.found
        groups = {ALL: "Mistakes" if found.by_gold else "Disagreements"}
        for truth, said in zip(*np.nonzero(found.confusion), strict=True):
            groups[f"{truth} {said}"] = f"{self._umpire.capitalize()}: {classes[truth]}. The judge: {classes[said]}"
        return groups | {name: name.capitalize() for name in found.changes}

    def rows(self, group: str = ALL, within: np.ndarray | None = None) -> np.ndarray:
        found = self.found
        among = {ALL: found.wrong, **found.changes}.get(group)
        rows = found.worst_first(found.cell(*map(int, group.split())) if among is None else among)
        return rows if within is None else rows[np.isin(rows, within)]

    def counts(self, group: str = "") -> Page:
        found, classes = self.found, self._classes
        many = len(classes) > 3
        header = ["judge:", *classes] if many else ["", *(f"judge: {name}" for name in classes)]
        rows: list[list[str | Link]] = [[*header]]
        for truth, sizes in enumerate(found.confusion):
            cells = (
                self._link(f"{n:,}", f"{truth} {said}", group, n, "right" if said == truth else "wrong")
                for said, n in enumerate(sizes)
            )
            rows.append([f"{self._umpire}: {classes[truth]}", *cells])
        caption = "Items, by its commonest verdict; an even split counts as wrong." * bool(found.tally.n.max() > 1)
        title = "Its verdicts against " + ("the gold" if found.by_gold else "the other judges")
        page = Page().add("answer", f"{how_wrong(found)} {what_changed(found)}")
        page.add("matrix", rows, title, caption, wide=many)
        if found.rival is None:
            return page
        sizes = {name: int(own.sum()) for name, own in found.changes.items()}
        tones = {"fixed": "right", "broke": "wrong"}
        links = [self._link(f"{n:,}", name, group, n, tones.get(name, "")) for name, n in sizes.items()]
        caption = "Changed: the verdict is another, and " + (
            "neither is known to be right." if found.has_umpire else "only gold can say which is right."
        )
        title = f"From {quote(self._names[found.rival])} to {quote(self._names[found.judge])}"
        return page.add("matrix", [list(sizes), links], title, caption, wide=False)

    def slices(self, column: str, slices: dict[str, np.ndarray], chosen: str = "") -> Page:
        table = self.found.by_slice(slices)
        kinds = {"fp": self._kinds[0], "fn": self._kinds[1]} if "fp" in table else {"wrong": self.groups[ALL].lower()}
        rows: list[list[str | Link]] = [[column, "items", *kinds.values(), "share"]]
        for name, own in table.iterrows():
            sets = {"slice": "" if name == chosen else name} if self.clickable else None
            figures = (f"{own[key]:,.0f}" for key in ("checked", *kinds))
            rows.append([Link(name, sets, name == chosen), *figures, percent(own["error"])])
        return Page().add("table", rows if len(table) > 1 else None, f"By {column}", wide=False)

    def cards(self, rows: np.ndarray) -> list[Card]:
        found = self.found
        cards = cards_of(found.tally, rows, [own for own in (found.judge, found.rival) if own is not None])
        for who, words in islice(self._verdicts(rows).items(), 2):  # the rival's verdict is among the votes
            for card, word in zip(cards, words, strict=True):
                card.tags += [f"{who}: {word}"] * bool(word)
        return cards

    def table(self, rows: np.ndarray) -> pd.DataFrame:
        tally, judge = self.found.tally, self.found.tally.judges.index[self.found.judge]
        table = pd.DataFrame(self._verdicts(rows), tally.items.index[rows])
        if tally.reasons is not None:
            said = pd.MultiIndex.from_arrays([table.index, self.found.said[rows].astype(float)])
            own = tally.reasons[tally.reasons["judge"] == judge]
            reasons = own.set_index([own["item"], own["verdict"].astype(float)])["reason"]
            table["reason"] = reasons[~reasons.index.duplicated()].reindex(said).to_numpy()
        about = tally.items.iloc[rows].drop(columns=[*NOT_SHOWN, *table.columns], errors="ignore")
        return table.join(about).reset_index()

    def _verdicts(self, rows: np.ndarray) -> dict[str, np.ndarray]:
        found, words = self.found, np.array([*self._classes, None], object)
        said = {self._umpire: found.reference, "judge said": found.said, "rival said": found.rival_said}
        return {who: words[own[rows]] for who, own in said.items() if (own != UNKNOWN).any()}

    def _link(self, text: str, key: str, chosen: str, size: int, tone: str) -> Link:
        sets = {"group": ALL if key == chosen else key} if self.clickable and size else None
        return Link(text, sets, key == chosen, tone if size else "")

    @property
    def _kinds(self) -> tuple[str, ...]:
        if not self.found.by_gold:
            no, yes = self._classes
            return f"it alone says {yes}", f"it alone says {no}"
        return tuple(error.name for error in self.found.tally.kind.error_rates.values())

    @property
    def _umpire(self) -> str:
        return "gold" if self.found.by_gold else "others"

    @property
    def _classes(self) -> tuple[str, ...]:
        return self.found.tally.kind.class_names

    @cached_property
    def _names(self) -> list[str]:
        return short_names(self.found.tally.judges.index)
