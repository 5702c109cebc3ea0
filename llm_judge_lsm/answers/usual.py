"""The likeliest reading of verdicts whose kind no option has settled, with a note, or with the doubt that remains."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from llm_judge_lsm.core import limits
from llm_judge_lsm.core.answer import USUAL, AnyOptions
from llm_judge_lsm.core.cells import LONGEST_VERDICT, as_number, spelling
from llm_judge_lsm.core.columns import by_value, distinct, holding, numbers_and_words, place
from llm_judge_lsm.core.doubts import Way, unsure
from llm_judge_lsm.core.findings import Finding, note
from llm_judge_lsm.core.headings import Heading
from llm_judge_lsm.core.options import SCORE
from llm_judge_lsm.core.words import count, listing, option, quote

from .leaning import (
    BAD,
    GOOD,
    good_opposite,
    leaning,
    leanings,
    low_to_high,
    no_ratings,
    only_affirms,
    taking_no_side,
)
from .pair import Pair, holds_pairs, preference
from .unsettled import FEW, usual_bar, usual_cut
from .yes_no import usual_positive

STRAY_SHARE = 0.2  # of the verdicts, up to which words that do not fit are slips, and no class
WINNER = frozenset(("winner", "winning", "wins", "preference", "preferred", "prefer", "better", "pairwise"))
CHOICE = frozenset(("choice", "chosen", "pick", "vote", "pair", "comparison"))
OTHER_CUTS = {1: (0.7, 0.9), 5: (3, 4.5), 10: (5, 9), 100: (50, 90)}  # that people use, by the top of the scale
AS_RATINGS = Way("they are ratings", {"scale": "ordinal"})
AS_CATEGORIES = Way("each is a category", {"scale": "nominal"})
AS_PAIRS = Way("they name the better of two outputs", Pair().as_options())


@dataclass(frozen=True)
class UsualReading:
    settings: Mapping[str, Any]  # the options that ask for it
    findings: tuple[Finding, ...] = ()

    def over(self, options: AnyOptions) -> AnyOptions:
        """The options with these settings. Any that the user gave on the kind were meant for other criteria."""
        settings: dict[str, Any] = {**dict.fromkeys(("positive", "threshold", "scale", "classes")), **self.settings}
        settings["missing"] = [*options.missing, *self.settings.get("missing", ())]
        return replace(options, **settings)


@dataclass(frozen=True, eq=False)
class Unsettled:
    """Rows that were left without a kind, and what else bears on their meaning."""

    rows: pd.DataFrame
    topics: Sequence[str]  # the names of their criterion and their column
    about_a_fault: bool  # one of those is such as "toxicity"
    lower_is_better: bool | None
    often_blank: bool = False  # which "none" or "error" is too, where it was meant as a category
    beside_ratings: bool = False  # the other criteria of its table have ratings
    left_out: tuple[str, ...] = ()  # words that are taken for no verdict

    @property
    def gold(self) -> set[str]:
        values = distinct(self.rows["gold"])[1] if "gold" in self.rows else []
        return set(map(spelling, values)) - set(self.left_out)

    def is_named(self, vocabulary: frozenset[str]) -> bool:
        return any(Heading(topic).has(vocabulary) for topic in self.topics)

    def without(self, words: Collection[str]) -> "Unsettled":
        if not words:
            return self
        rows = self.rows[~holding(self.rows["verdict"], words)]
        return replace(self, rows=rows, left_out=(*self.left_out, *sorted(words)))

    def rows_with(self, words: Collection[str]) -> int:
        return int(holding(self.rows["verdict"], words).sum())

    def settings(self, **settings: Any) -> dict[str, Any]:
        """The options, with the words that are left out among the missing ones."""
        missing = [*self.left_out, *settings.get("missing", ())]
        return {**settings, "missing": missing} if missing else settings

    def way(self, way: Way) -> Way:
        return replace(way, options=self.settings(**way.options))

    def noted(self, code: str, text: str, **settings: Any) -> UsualReading:
        return UsualReading(self.settings(**settings), (note(code, text),))

    def doubted(self, seen: str, taken: Way, *rivals: Way) -> UsualReading:
        taken = self.way(taken)
        return UsualReading(taken.options, (unsure(seen, taken, [self.way(rival) for rival in rivals]),))

    def spelt(self, **settings: Any) -> str:
        return Way("", self.settings(**settings)).spelt


def usual_reading(found: Unsettled) -> UsualReading | None:
    """None where no reading is fit to show."""
    is_blank = found.rows["verdict"].isna().to_numpy()
    found = replace(found, rows=found.rows[~is_blank], often_blank=is_blank.sum() > len(is_blank) / 10)
    scores, words = numbers_and_words(found.rows["verdict"])
    if found.rows.empty or len(words) > 2 * limits.CLASSES:
        return None
    numbers_sides = "tie" in words and scores.dropna().isin([0, 1, 2]).all()
    are_ratings = not (numbers_sides or scores.dropna().isin([0, 1]).all())
    if are_ratings:
        not_given, undecided = no_ratings(words), set[str]()
    else:
        words += map(spelling, scores.dropna().unique())
        not_given, undecided = taking_no_side(words)
    rest = set(words) - not_given - undecided
    strays = _strays(found, rest, are_ratings)
    answered = found.without(not_given | undecided | strays)
    if answered.rows.empty:
        return None
    if not are_ratings:
        reading = _of_words(answered, sorted(rest - strays))
    else:
        reading = _of_numbers(answered, scores.dropna()) if rest == strays else None
    if reading is None:
        return None
    if reading.settings.get("scale") == "nominal" and "classes" not in reading.settings:
        return _as_categories(found, sorted(words))

    findings = list(reading.findings)
    if strays:
        findings.append(_doubt_on_strays(found, strays))
    if undecided and (positive := _positive_of(reading, answered, rest - strays)):
        findings.append(_doubt_on_undecided(found.without(not_given | strays), undecided, positive))
    else:
        not_given |= undecided
    if not_given:
        verdicts = count(found.rows_with(not_given), "missing verdict")
        findings.append(note("failed_calls", f"Read {listing(sorted(not_given), 3)} as {verdicts}."))
    return replace(reading, findings=tuple(findings))


# Words that are no verdict


def _strays(found: Unsettled, words: set[str], among_ratings: bool) -> set[str]:
    """A few rare words that do not go with the others, which are ratings, preferences, or good and bad."""
    if among_ratings:
        strays = words
    elif any(preference(word) for word in words if len(word) > 1):
        strays = {word for word in words if not preference(word)}
    else:
        known = leanings(words)
        if not {GOOD, BAD} <= set(known.values()) or low_to_high(words):
            return set()
        strays = {word for word in words if known[word] is None}
    are_few = len(strays) <= FEW and found.rows_with(strays) <= max(1, STRAY_SHARE * len(found.rows))
    return strays if are_few else set()


def _doubt_on_strays(found: Unsettled, strays: set[str]) -> Finding:
    """No option can say what a slip was meant to be, so there is no rival."""
    seen = (
        f"Left out {count(found.rows_with(strays), 'verdict')} unlike the others: {listing(sorted(strays))}, first at "
        f"{place(found.rows, holding(found.rows['verdict'], strays))}. If it is a slip, correct it."
    )
    return unsure(seen, Way("it is no verdict", {"missing": sorted(strays)}))


def _doubt_on_undecided(found: Unsettled, undecided: set[str], positive: str) -> Finding:
    words = sorted(undecided)
    seen = f"Read {listing(words, 3)} as {count(found.rows_with(words), 'missing verdict')}, which the rate leaves out."
    rival = Way(f"all but {quote(positive)} counts against the rate", {"positive": positive})
    return unsure(seen, Way("it is no verdict", {"missing": words}), [found.way(rival)])


def _positive_of(reading: UsualReading, found: Unsettled, words: set[str]) -> str | None:
    """The verdict whose rate a reading gives, if it gives one."""
    if "positive" in reading.settings or not words <= USUAL.keys():
        return reading.settings.get("positive")
    return usual_positive(sorted(words), bool(found.lower_is_better))


# Numbers


def _of_numbers(found: Unsettled, scores: pd.Series) -> UsualReading | None:
    values, gold = set(scores.unique()), found.gold
    gold_numbers = {number for word in gold if (number := as_number(word)) is not None}
    if values <= {-1, 1}:
        return found.noted("positive", "Counted 1 as positive.", positive=1) if 1 in values else None
    if values | gold_numbers <= {0, 1, 2} and found.is_named(WINNER):
        seen = "Read 1 and 2 as the first and the second of two outputs, and 0 as a tie."
        return found.doubted(seen, AS_PAIRS, AS_RATINGS)
    higher = scores[scores > 1]
    if len(higher) and scores.isin([0, 1]).mean() > 0.95 and len(values) <= limits.CLASSES:
        return _of_mostly_0_and_1(found, higher)
    if gold and gold <= USUAL.keys() and (max(values) != 1 or len(values) > limits.CLASSES or gold - {"0", "1"}):
        text = f"The verdicts are scores and the gold is yes or no, so they were read as with {option('scale', SCORE)}."
        return found.noted("read_as", text, scale=SCORE)
    if len(gold_numbers) < len(gold):
        return None
    if len(values | gold_numbers) > limits.CLASSES:
        return _at_the_usual_cut(found, scores)
    return _of_ratings(found, sorted(values), gold_numbers)


def _of_ratings(found: Unsettled, ratings: list[float], gold: set[float]) -> UsualReading:
    if {*ratings, *gold} == {1, 2} and not found.beside_ratings:
        codes = [Way(f"{code} stands for a pass", {"positive": code}) for code in (1, 2)]
        return found.doubted("The verdicts are only 1 and 2, and were read as ratings.", AS_RATINGS, *codes, AS_PAIRS)
    if ratings[:2] == [-1, 0] and ratings[-1] <= 3 and -1 not in gold:
        seen = "Many of the verdicts are -1, which was read as the lowest rating."
        return found.doubted(seen, AS_RATINGS, Way("it marks a failed call", {"missing": ["-1"]}))
    if ratings[0] == 0 and ratings[1:] and 3 <= ratings[1] <= ratings[-1] == 5 and 0 not in gold:
        seen = "Some verdicts are 0, though none is 1 or 2. That was read as the lowest rating."
        return found.doubted(seen, AS_RATINGS, Way("it marks a failed call", {"missing": ["0"]}))
    if ratings[-1] > 2 and (judges := _judges_of_0_and_1(found.rows)):
        seen = (
            f"The verdicts of {listing(judges, 3)} are only 0 and 1, and were read as ratings, like the others' "
            f"of up to {ratings[-1]:g}. If they are no and yes, fit them apart."
        )
        return found.doubted(seen, AS_RATINGS)
    text = f"The verdicts are ratings, so this is their mean. For a pass rate, say where to cut: {usual_bar(ratings)}"
    if unknown := [word for word in found.left_out if not no_ratings([word])]:
        text += f" {option('missing', unknown)}"
    return found.noted("ratings", f"{text}.", scale="ordinal")


def _judges_of_0_and_1(rows: pd.DataFrame) -> list[str]:
    """Those that gave nothing else, in too many verdicts for that to be chance."""
    scores = by_value(rows["verdict"], as_number, float)
    by_judge = scores.isin([0, 1]).groupby(rows["judge"].array, observed=True)
    return list(by_judge.all().index[by_judge.all() & (by_judge.size() >= 10)])


def _of_mostly_0_and_1(found: Unsettled, higher: pd.Series) -> UsualReading:
    values = [spelling(value) for value in sorted(higher.unique())]
    slips = Way("the higher ones are no verdicts", {"missing": values})
    where = place(found.rows, (by_value(found.rows["verdict"], as_number, float) > 1).to_numpy())
    seen = f"The verdicts are 0 and 1, but for {listing(values)} in {count(len(higher), 'row')}, first at {where}."
    if any(as_number(word) is None for word in found.gold):
        return found.doubted(f"{seen} Those were left out.", slips, Way("they are scores", {"scale": SCORE}))
    if len(higher) == 1 and found.gold <= {"0", "1"}:
        return found.doubted(f"{seen} It was left out.", slips, AS_RATINGS)
    return found.doubted(f"{seen} All were read as ratings.", AS_RATINGS, slips)


def _at_the_usual_cut(found: Unsettled, scores: pd.Series) -> UsualReading | None:
    """There is none for numbers beyond the usual scales, or for judges of which only some score from 0 to 1."""
    lowest, highest = scores.min(), scores.max()
    top = next((top for top in OTHER_CUTS if highest <= top), None)
    if top is None or highest <= 0 or lowest < -1:
        return None
    judges = found.rows["judge"].array
    if top > 1 and (pd.Series(scores.to_numpy()).groupby(judges, observed=True).max() <= 1).any():
        return None
    cut, others = usual_cut([lowest, highest]), OTHER_CUTS[top]
    if found.lower_is_better:
        others = (round(0.1 * top, 1), round(0.3 * top, 1))
    side = "or less" if found.lower_is_better else "or more"
    taken, *rivals = (Way(f"a pass is {bar:g} {side}", {"threshold": bar}) for bar in dict.fromkeys((cut, *others)))
    seen = (
        f"The verdicts are scores from {lowest:.3g} to {highest:.3g}, with a mean of {scores.mean():.3g}. Nothing says "
        f"from where on one passes, so they were cut at the usual {cut:g}."
    )
    return found.doubted(seen, taken, *rivals)


# Words


def _of_words(found: Unsettled, words: list[str]) -> UsualReading | None:
    if set(words) <= USUAL.keys() or holds_pairs(found.rows):
        return UsualReading(found.settings())
    with_gold = sorted({*words, *(found.gold - USUAL.keys())})
    ladder = low_to_high(with_gold)
    if ladder and len(ladder) > 2 and not found.gold & USUAL.keys():
        text = f"Counted {listing(ladder, len(ladder))} as 1 to {len(ladder)}, and this is their mean."
        return found.noted("ratings", text, scale="ordinal", classes=ladder)
    if ladder and len(ladder) == 2 and leaning(ladder[0]) != BAD:
        return found.noted("positive", f"Counted {quote(ladder[1])} as positive.", positive=ladder[1])
    if reading := _of_letters(found, set(with_gold)) or _of_good_and_bad(found, words, with_gold):
        return reading
    are_classes = len(with_gold) <= limits.CLASSES and max(map(len, words)) <= LONGEST_VERDICT
    if not are_classes or len(with_gold) < 2 or len(words) > len(found.rows) / 2:
        return None
    if len(with_gold) == 2:
        return _of_two_words(found, with_gold)
    good = [word for word in with_gold if leaning(word) == GOOD]
    if len(good) == 1 and not (set(with_gold) - set(good)) & USUAL.keys() and not found.often_blank:
        seen = f"The verdicts are {listing(words)}, and all but {quote(good[0])} were counted against the rate."
        return found.doubted(seen, _rate_of(good[0]), AS_CATEGORIES)
    return None if found.gold & USUAL.keys() - set(words) else UsualReading(AS_CATEGORIES.options)


def _of_letters(found: Unsettled, letters: set[str]) -> UsualReading | None:
    """A and B, with no column for each side. They may also be grades, or the answers to a multiple choice."""
    if not letters <= {"a", "b", "c", "tie"} or found.gold & USUAL.keys():
        return None
    if found.is_named(WINNER) or "tie" in letters or (found.is_named(CHOICE) and "c" not in letters):
        text = 'Read "a" and "b" as the better of two outputs' + (', and "c" as a tie.' if "c" in letters else ".")
        return found.noted("read_as", text, **AS_PAIRS.options)
    if "c" in letters:
        return None
    first, second = (Way(f"{quote(letter)} is a pass", {"positive": letter}) for letter in "ab")
    if found.is_named(frozenset(("grade", "grades", "rating"))):
        return found.doubted('Read "a" and "b" as grades, and counted "a" as positive.', first, second, AS_PAIRS)
    return found.doubted('Read "a" and "b" as the better of two outputs.', AS_PAIRS, first, second)


def _of_good_and_bad(found: Unsettled, words: list[str], with_gold: list[str]) -> UsualReading | None:
    """One good word against the bad ones, and against any between the two."""
    known = leanings(with_gold)
    good, bad = ([word for word in with_gold if known[word] == side] for side in (GOOD, BAD))
    if None in known.values() or not (good or bad) or (len(good) > 1 and not set(good) <= USUAL.keys()):
        return None
    positive = good[0] if good else good_opposite(bad[0])
    if only_affirms(positive) and len(bad) == 1 and found.lower_is_better is not False:
        if found.lower_is_better:
            return found.noted("positive", f"Counted {quote(bad[0])} as positive, as low is better.", positive=bad[0])
        if found.about_a_fault:
            seen = f"The question sounds like a fault, so {quote(bad[0])} was counted as positive."
            return found.doubted(seen, _rate_of(bad[0]), _rate_of(positive))
    text = f"Counted {quote(positive)} as positive."
    if between := [word for word in with_gold if word not in good + bad]:
        steps = found.spelt(scale="ordinal", classes=[*bad, *between, *good])
        text += f" For {listing(between, 3)} to count in part, say {steps}."
    elif bad and bad[0] in words:
        text += f" For the rate of {quote(bad[0])}, say {found.spelt(positive=bad[0])}."
    return found.noted("positive", text, positive=positive)


def _of_two_words(found: Unsettled, words: list[str]) -> UsualReading:
    """The choice goes by the words and not by their counts, so that every run of one judge gets the same."""
    first, second = sorted(words, key=lambda word: (leaning(word) != GOOD, leaning(word) == BAD))
    seen = f"The verdicts are {listing(words)}, and nothing says which is the good one. Counted {quote(first)}."
    rivals = [_rate_of(second)]
    if found.often_blank:
        rivals.append(Way('"none" or "error" is a category too', AS_CATEGORIES.options))
    return found.doubted(seen, _rate_of(first), *rivals)


def _as_categories(found: Unsettled, words: list[str]) -> UsualReading | None:
    if len(words) > limits.CLASSES:
        return None
    others = [word for word in words if word not in USUAL]
    if any(len(word) > 1 or word.isdigit() for word in set(words) - set(others)):  # a lone "n" is no "no"
        rival = Way(f"only {listing(sorted(set(words) - set(others)))} are verdicts", {"missing": others})
    else:
        rival = _rate_of(next((word for word in words if leaning(word) == GOOD), words[0]))
    seen = f"The verdicts are {listing(words)}, which have no known order, and were read as categories."
    return found.doubted(seen, AS_CATEGORIES, rival)


def _rate_of(word: str) -> Way:
    return Way(f"{quote(word)} is the good one", {"positive": word})
