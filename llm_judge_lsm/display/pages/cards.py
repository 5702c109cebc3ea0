"""An item's card: its text, what each judge said of it and why, and what its labellers wrote."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from llm_judge_lsm.analysis.verdicts import answer_words, answers_in
from llm_judge_lsm.core.answer import AnswerKind
from llm_judge_lsm.core.cells import header_key
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.schema import BOOKKEEPING, COMMENT, COMMENTS, TEXTS, own_names
from llm_judge_lsm.core.tally import Tally
from llm_judge_lsm.core.words import count, short_names

MOST_VOTES_IN_SIGHT = 12  # more judges than this are summed up, and their votes folded away
MOST_VOTES_FOLDED = 60
MOST_REASONS = 6
NOT_SHOWN = [*BOOKKEEPING, "difficulty"]


class Vote(NamedTuple):
    judge: str
    verdicts: str
    tone: str  # "yes", "no" or "", which is its colour


class Camp(NamedTuple):
    """The judges whose commonest verdict on an item is the same."""

    text: str
    size: int
    tone: str


@dataclass
class Card:
    id: str
    text: dict[str, str]
    tags: list[str] = field(default_factory=list)
    camps: list[Camp] = field(default_factory=list)
    votes: list[Vote] = field(default_factory=list)
    reasons: list[tuple[str, str]] = field(default_factory=list)  # each under its judge and verdict
    reasons_open: bool = False
    comment: str = ""  # by those who labelled it


def cards_of(tally: Tally, rows: Sequence[int] | np.ndarray, speakers: Collection[int] = ()) -> list[Card]:
    """A card for each row. If `speakers` are named, only those judges give their reasons, and these are unfolded."""
    tally = tally.take(np.asarray(rows, int))
    names = short_names(tally.judges.index)
    reasons = tally.reasons
    if reasons is not None:
        reasons = reasons[reasons["item"].isin(tally.items.index)]
        if speakers:
            reasons = reasons[reasons["judge"].isin(tally.judges.index[list(speakers)])]
    called = own_names(tally.items.columns.drop(NOT_SHOWN, errors="ignore"))
    comments = comments_on(tally)
    cards = []
    for row, item in enumerate(tally.items.index):
        text = {called.get(column, column): cell for column, cell in text_of(tally, row).items()}
        card = Card(str(item), text, reasons_open=bool(speakers), comment=comments[row] or "")
        card.camps, card.votes = _camps_and_votes(tally, row, names)
        if reasons is not None:
            card.reasons = _titled_reasons(tally, reasons[reasons["item"] == item], names)
        cards.append(card)
    return cards


def text_of(tally: Tally, row: int, columns: list[str] | None = None) -> dict[str, str]:
    """An item's cells by column, with the long texts last."""
    cells = tally.items.iloc[row].drop(NOT_SHOWN, errors="ignore")
    cells = cells[cells.notna() | cells.index.isin(["output"])]  # no answer is an answer too
    if columns is not None:
        cells = cells[cells.index.isin(columns)]
    others = [name for name in cells.index if name not in TEXTS]
    after_the_input = [name for name in others if Heading(name).is_of_one_side or str(cells[name]).startswith("[")]
    first = [name for name in others if name not in after_the_input]
    names = [name for name in (*first, TEXTS[0], *after_the_input, *TEXTS[1:]) if name in cells]
    text = {name: "" if pd.isna(cells[name]) is True else str(cells[name]) for name in names}
    if text.get("case") == str(cells.name):  # it would repeat the id
        del text["case"]
    return text


def comments_on(tally: Tally) -> np.ndarray:
    """Each item's, or None. A sheet may repeat an item's own column of such a name, which is no labeller's."""
    comments = tally.items.reindex(columns=[COMMENT])[COMMENT].to_numpy(object, na_value=None)
    for name in [name for name in tally.items if name != COMMENT and header_key(name) in COMMENTS]:
        comments = np.where(comments == tally.items[name].to_numpy(object, na_value=None), None, comments)
    return comments


def votes_text(kind: AnswerKind, counts: np.ndarray, swapped: np.ndarray | None = None) -> str:
    """One verdict, or the counts of several. For a pair whose verdicts go with its order, those of each order."""
    classes = kind.class_names
    if swapped is not None and 0 < swapped.sum() < counts.sum() and np.count_nonzero(counts) > 1:
        return f"{votes_text(kind, counts - swapped)} in the order ab, {votes_text(kind, swapped)} in the order ba"
    if counts.sum() == 1:
        return classes[counts.argmax()]
    if kind.binary and counts[0] != counts[1]:
        return f"{classes[counts.argmax()]} {counts.max()}/{counts.sum()}"
    return ", ".join(f"{name} \N{MULTIPLICATION SIGN}{n}" for name, n in zip(classes, counts, strict=True) if n)


def _camps_and_votes(tally: Tally, row: int, names: list[str]) -> tuple[list[Camp], list[Vote]]:
    """There are camps only where the judges are many."""
    counts = tally.counts[row]
    judges = np.array([judge for judge in tally.judges_as_given if counts[judge].any()], int)
    labels, tones = answer_words(tally.kind), [*_tones(tally.kind), ""]
    sides = answers_in(counts)

    camps = []
    if len(judges) > MOST_VOTES_IN_SIGHT:
        side_of = pd.Series(sides[judges], judges)
        for side, size in side_of.value_counts().sort_index(ascending=False).items():
            camps.append(Camp(f"{count(size, 'judge')}: {labels[side]}", size, tones[side]))
        judges = _some_of_each_side(side_of, MOST_VOTES_FOLDED).sort_values(kind="stable").index[::-1]
    votes = [Vote(names[judge], _verdicts_text(tally, row, judge), tones[sides[judge]]) for judge in judges.tolist()]
    return camps, votes


def _verdicts_text(tally: Tally, row: int, judge: int) -> str:
    """All that one judge said of an item, after its mean score if it gave any."""
    swapped = None if tally.swapped is None else tally.swapped[row, judge]
    text = votes_text(tally.kind, tally.counts[row, judge], swapped)
    return text if tally.mean_scores is None else f"{tally.mean_scores[row, judge]:.4g}: {text}"


def _tones(kind: AnswerKind) -> list[str]:
    """For each class, "yes" if it lies above the middle of the scale, and "no" if below."""
    if kind.binary:
        return ["no", "yes"]
    if kind.ranks is None:
        return [""] * len(kind.classes)
    middle = kind.ranks.mean()
    return np.select([kind.ranks > middle, kind.ranks < middle], ["yes", "no"], "").tolist()


def _titled_reasons(tally: Tally, reasons: pd.DataFrame, names: list[str]) -> list[tuple[str, str]]:
    reasons = reasons.reset_index(drop=True)
    short = dict(zip(tally.judges.index, names, strict=True))
    titled = []
    for reply in reasons.loc[_some_of_each_side(reasons["verdict"], MOST_REASONS).index].itertuples():
        title = short.get(reply.judge, reply.judge)
        if pd.isna(reply.verdict):
            title += ": no verdict"
        elif not tally.kind.keeps_scores:  # a page may have cut those elsewhere
            title += f": {tally.kind.class_names[int(reply.verdict)]}"
        titled.append((title, reply.reason))
    return titled


def _some_of_each_side(sides: pd.Series, most: int) -> pd.Series:
    """Takes from the sides in turn, so that a minority is not left out."""
    place_in_side = sides.groupby(sides, dropna=False).cumcount().to_numpy()
    return sides.iloc[np.argsort(place_in_side, kind="stable")[:most]]
