"""Every option of `read` and `fit`. Their signatures, their help and the command's flags all come from here."""

import math
from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from llm_judge_lsm.errors import InputError

from .cells import as_list
from .require import checked_range, require_choice, require_share, require_whole
from .schema import STANDARD, Columns

SCALES = ("ordinal", "nominal")
SCORE = "score"  # as a scale: any number, against gold of yes or no
GOLD_DESIGNS = ("random", "by-label", "by-verdict")


def option(default: Any, meaning: str, saved: bool = False) -> Any:
    """A `saved` option is kept with the result, so that the fit can be repeated with more gold."""
    return field(default=default, metadata={"meaning": meaning, "saved": saved})


@dataclass(frozen=True, eq=False)
class ReadOptions:
    gold: Any = option(None, "trusted labels, as a table of item and gold")
    positive: Any = option(None, "the verdict that counts as positive, unless it is yes, pass, true, correct or 1")
    threshold: float | None = option(None, "scores at or above it are positive, in verdicts and gold alike")
    lower_is_better: bool | None = option(None, "no, 0 and scores at or below the threshold pass, as for toxicity")
    scale: str | None = option(None, '"ordinal" for ratings, "nominal" for categories, "score" against yes/no gold')
    classes: Sequence[Any] | None = option(None, "the values of that scale, from low to high")
    columns: Columns | None = option(None, "the column or columns that play a role, such as item, verdict or gold")
    humans: Sequence[str] = option((), "the names among the judges that are people, whose verdicts are gold")
    sheet: str | Sequence[str] | None = option(None, "the sheet of a workbook to read; each of several is a run")
    missing: Collection[str] = option((), "further values that mark a failed call")
    criterion: Any = option(None, "keep only the verdicts on this one, or on these")
    encoding: str | None = option(None, "the code page of text files that are not UTF-8")
    asked: frozenset[str] = frozenset()  # the names of those that were given
    among: Sequence[str] = ()  # the criteria, where several were asked for
    in_turn: bool = False  # whether the criterion is one of several that are all being fitted
    with_calls: bool = False  # whether to keep what each judge was sent

    @classmethod
    def meanings(cls) -> dict[str, str]:
        return {own.name: own.metadata["meaning"] for own in fields(cls) if own.metadata}

    @classmethod
    def of(cls, given: Mapping[str, Any]) -> Self:
        for name in given:
            require_choice("option", name, cls.meanings())
        criteria = list(dict.fromkeys(as_list(given.get("criterion"))))
        chosen = {"criterion": criteria[0]} if len(criteria) == 1 else {"criterion": None, "among": criteria}
        return cls(**{**given, **chosen}, asked=frozenset(given))

    def __post_init__(self) -> None:
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError('`columns=` maps standard names to yours, as in {"item": "id"}.')
        for role in self.columns or ():
            require_choice("key of `columns=`", role, STANDARD)
        vars(self).update(missing=as_list(self.missing), humans=as_list(self.humans))

    @property
    def criteria(self) -> Sequence[str]:
        """Those that were asked for."""
        return self.among if self.criterion is None else [self.criterion]


@dataclass(frozen=True, eq=False)
class Options(ReadOptions):
    same_question: bool = option(False, "pool several criteria, as rubrics for one question")
    method: str = option("auto", "one of those in docs/methods.md", saved=True)
    gold_design: str | None = option(None, 'how gold was picked: "random", "by-label" or "by-verdict"', saved=True)
    assume_rate: Sequence[float] | None = option(None, "a range that you know the true rate to lie in", saved=True)
    assume_accuracy: float | None = option(None, "a share of the verdicts that you know to be right", saved=True)
    level: float = option(0.9, "the probability that each interval holds", saved=True)
    seed: int = option(0, "the same seed gives the same result", saved=True)
    covariates: Sequence[str] = option((), "columns that describe the items, and may predict the truth", saved=True)
    treatment: str | None = option(None, "a column of two levels whose effect is wanted", saved=True)
    control: Any = option(None, "the treatment's baseline level, unless the two are 0 and 1", saved=True)
    priors: Mapping[str, Any] | None = option(None, "for the paper's models, a pair of numbers by name", saved=True)
    gold_weight: float | None = option(None, "how often a label counts in the paper's models (its W)", saved=True)
    engine: str = option("stanli", '"stanli" or "cmdstan"', saved=True)
    calibration: Any = option(None, "a result or labelled verdicts of the same judges, whose error rates are applied")

    def __post_init__(self) -> None:
        super().__post_init__()
        require_share("level", self.level)
        require_whole("seed", self.seed, 0)
        if self.gold_design is not None:
            require_choice("`gold_design=`", self.gold_design, GOLD_DESIGNS)
        if self.assume_accuracy is not None:
            require_share("assume_accuracy", self.assume_accuracy, "0.85")
        if (weight := self.gold_weight) is not None and not (
            isinstance(weight, int | float) and 1 <= weight < math.inf
        ):
            raise InputError(f"`gold_weight=` must be a number of 1 or more; it is {weight!r}.")
        vars(self).update(  # one form for each, so that they can be compared and saved
            seed=int(self.seed),
            assume_rate=None if self.assume_rate is None else checked_range("assume_rate", self.assume_rate),
            covariates=as_list(self.covariates),
            control=None if self.control is None else str(self.control),
        )

    @property
    def saved(self) -> dict[str, Any]:
        return {own.name: getattr(self, own.name) for own in fields(self) if own.metadata.get("saved")}

    @property
    def about_items(self) -> list[str]:
        """The columns that must describe the items."""
        return [*self.covariates, *filter(None, [self.treatment])]

    def after(self, earlier: "Options") -> Self:
        """These options, with an earlier fit's in place of those that were not given."""
        return replace(self, **{name: value for name, value in earlier.saved.items() if name not in self.asked})
