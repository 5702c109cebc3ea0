"""Every option of `read` and `fit`. Their signatures, their help and the command's flags all come from here.

The command's help reads this module, so it loads neither numpy nor pandas until options are made.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

from llm_judge_lsm.errors import InputError

from .require import checked_range, require_at_least, require_choice, require_share, require_whole
from .schema import ROLES, Columns
from .words import option as spelt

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

    # The package sets these itself.
    asked: frozenset[str] = frozenset()  # the names of the options that the user gave
    among: Sequence[str] = ()  # the criteria, where several were asked for
    in_turn: bool = False  # whether the criterion is one of several that are all being fitted
    may_lack_weights: bool = False  # as a calibration may, whose errors are those within each class
    with_calls: bool = False  # whether to keep what each judge was sent

    @classmethod
    def meanings(cls) -> dict[str, str]:
        """The options that a user may give, each with its line of help."""
        return {declared.name: declared.metadata["meaning"] for declared in fields(cls) if declared.metadata}

    @classmethod
    def of(cls, keywords: Mapping[str, Any]) -> Self:
        """The options that a user's keyword arguments stand for."""
        for name in keywords:
            require_choice("option", name, cls.meanings())
        values = dict(keywords)
        criteria = list(dict.fromkeys(_as_list(values.pop("criterion", None))))
        if len(criteria) == 1:
            values["criterion"] = criteria[0]
        else:
            values["among"] = criteria
        return cls(**values, asked=frozenset(keywords))

    def __post_init__(self) -> None:
        if self.columns is not None and not isinstance(self.columns, Mapping):
            raise InputError('`columns=` maps standard names to yours, as in {"item": "id"}.')
        if turned := turned_round(self.columns or {}):
            raise InputError(
                f"In `columns=`, the role comes first and then your column. Say {spelt('columns', turned)}."
            )
        for role in self.columns or ():
            require_choice("key of `columns=`", role, ROLES)
        self._normalise(missing=_as_list(self.missing), humans=_as_list(self.humans))

    def _normalise(self, **values: Any) -> None:
        """Give each option one form, so that options can be compared and saved. The class is otherwise frozen."""
        vars(self).update(values)

    @property
    def criteria(self) -> Sequence[str]:
        """The criteria that were asked for. Empty means all."""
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
        if self.gold_weight is not None:
            require_at_least("gold_weight", self.gold_weight, 1)
        self._normalise(
            seed=int(self.seed),
            assume_rate=None if self.assume_rate is None else checked_range("assume_rate", self.assume_rate),
            covariates=_as_list(self.covariates),
            control=None if self.control is None else str(self.control),
        )

    @property
    def saved(self) -> dict[str, Any]:
        names = [declared.name for declared in fields(self) if declared.metadata.get("saved")]
        return {name: getattr(self, name) for name in names}

    @property
    def about_items(self) -> list[str]:
        """The columns that must describe the items."""
        return [*self.covariates, self.treatment] if self.treatment is not None else list(self.covariates)

    def after(self, earlier: "Options") -> Self:
        """These options, with an earlier fit's in place of those that were not given."""
        return replace(self, **{name: value for name, value in earlier.saved.items() if name not in self.asked})


def turned_round(columns: Mapping[Any, Any]) -> dict[str, Any] | None:
    """The columns by role, if they were given the other way round: every value is a role, and some key is not."""
    if set(columns) <= set(ROLES) or not all(isinstance(role, str) and role in ROLES for role in columns.values()):
        return None
    by_role = {role: [name for name in columns if columns[name] == role] for role in columns.values()}
    return {role: names[0] if len(names) == 1 else names for role, names in by_role.items()}


def _as_list(one_or_several: Any) -> list[Any]:
    from .cells import as_list  # it loads pandas

    return as_list(one_or_several)
