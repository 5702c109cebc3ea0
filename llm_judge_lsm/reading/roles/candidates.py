"""The columns that may hold verdicts, the likeliest first."""

from collections.abc import Iterator

from llm_judge_lsm.core.headings import CRITERION, DERIVED, GRADE, JUDGE, MACHINE, OUTPUT, PREDICTION, REASON

from .column import Column, Kind
from .layout import Layout


class Candidates:
    def __init__(self, layout: Layout) -> None:
        self.layout = layout
        self.people = [own for own in layout.table.columns.values() if own.is_gold and own.may_grade]
        self.rated = {own.subject for own in self.people} - {()}
        self.graded = [own for own in layout.free if own.may_grade and not own.is_gold]
        self.labels = [own for own in self.graded if own.names("label")]
        self.answers = [own for own in self.graded if _is_named_as_an_answer(own)]
        self.plain = [own for own in self.graded if own.is_scored and own not in self.answers + self.labels]
        texts = [*layout.free, *map(layout.table.__getitem__, layout.of("output", "reason"))]
        self.texts = [own for own in texts if not (own.is_gold or own.names("input", "prompt", "rubric", "contexts"))]

    def by_likelihood(self) -> Iterator[list[Column]]:
        named, outputs = self._named(), [own for own in self.texts if own.names("output")]
        yield self._with_siblings(self._of_a_judge(named))
        yield self._with_siblings(named)
        yield [own for own in self.texts if own.has(JUDGE, GRADE) and own.holds_replies]
        yield [own for own in self.answers if own.has(PREDICTION, MACHINE) or own.model]
        yield self.labels
        yield [own for own in self.graded if own.mentions(CRITERION) and (own.subject in self.rated or not self.rated)]
        yield [own for own in self.plain if own.kind is Kind.FLAG]
        yield [own for own in self.answers if own.kind is Kind.FLAG]
        spare = [own for own in self.texts if own.has(REASON) or (own in outputs and len(outputs) > 1)]
        yield [own for own in spare if own.holds_replies]

    def _named(self) -> list[Column]:
        """As a grade ("score"), as a criterion ("tone"), or as a column of people's labels is."""
        found = [
            own
            for own in self.graded
            if (own.has(GRADE) or own.keys[1] == "status") and own.values and own not in self.labels
        ]
        found += [own for own in self.answers if own.subject in self.rated and own.is_scored]
        if any(own.is_scored and not own.subject for own in found) and sum(bool(own.subject) for own in found) == 1:
            found = [own for own in found if not own.subject or own.mentions(CRITERION) or own.has(JUDGE) or own.model]
        topical = [own for own in self.plain if own.mentions(CRITERION) or own.subject in self.rated]
        if not self._has_criteria_by_row and any(
            len(own.values) > 1 or (own.is_full and not self.labels) for own in topical
        ):
            found += topical
        return [own for own in found if self._is_vouched_for(own)] if any(own.is_scored for own in found) else found

    def _of_a_judge(self, named: list[Column]) -> list[Column]:
        """Those that name a judge or a model, and the criteria that stand beside them."""
        found = [own for own in self.graded if own.has(JUDGE) and (own.is_scored or own in named or not own.subject)]
        found += [own for own in named + self.plain if own.has(MACHINE)]
        found += [own for own in self.graded if own.model and (own in named or own not in self.answers)]
        beside = [own for own in named if own.mentions(CRITERION) or (own.has(GRADE) and own.subject in self.rated)]
        return found and found + beside

    def _with_siblings(self, found: list[Column]) -> list[Column]:
        """Beside "accuracy" and "tone", a "cites_sources" on their scale is one more. A mean of them is none."""
        bare = [own for own in found if not own.has(GRADE, JUDGE, MACHINE) and own.values]
        fields = {own.keys[1] for own in found if "." in own.name}
        alike = [own for own in self.plain if not own.has(GRADE) and any(map(own.on_the_scale_of, bare))]
        found = list(dict.fromkeys([*found, *alike, *(own for own in self.plain if own.keys[1] in fields)]))
        return [own for own in found if not own.has(DERIVED)] or found

    def _is_vouched_for(self, column: Column) -> bool:
        """Beside scores, a column of other words needs more than a name such as "decision"."""
        labelled = column.subject in self.rated or any(map(column.on_the_scale_of, self.people))
        return column.is_scored or column.has(JUDGE) or bool(column.model) or labelled

    @property
    def _has_criteria_by_row(self) -> bool:
        listed = [own for own in self.layout.free if own.names("criterion") and own.holds_names]
        return bool(self.layout.of("criterion")) or any(not own.holds_models for own in listed)


def _is_named_as_an_answer(column: Column) -> bool:
    return column.names("input", "output") or column.has(PREDICTION) or (column.has(OUTPUT) and not column.subject)
