"""Which criterion a label is for: the one in its row, or else the one that its column was named for."""

import re
from collections.abc import Iterable, Sequence

from llm_judge_lsm.core.headings import CRITERION, OUTPUT, Heading
from llm_judge_lsm.reading.shapes.criteria import RUBRIC_DIGEST, full_name

ENDING = re.compile(r"(?<=...)(?:ness|i?ty|at(?:ion|ed?)|[ae]n(?:ce|cy|t)|acy|ed?|s)$")
LONGEST_NAME = 4  # words; more are a rubric's sentence


def topic_of(columns: Iterable[str]) -> str | None:
    """The criterion that all these columns are named for: "toxicity" for "toxicity_score", and none for "score"."""
    topics = {"_".join(_words(name)) if _names_a_criterion(name) else None for name in columns}
    return topics.pop() if len(topics) == 1 else None


def topic_of_verdicts(columns: Sequence[str]) -> str | None:
    """The same for the columns that labels are drawn for. There, "is_correct" asks about correctness."""
    asks_if_correct = bool(columns) and all("correct" in Heading(name).words and not _words(name) for name in columns)
    return "correctness" if asks_if_correct else topic_of(columns)


def criterion_meant(name: str, criteria: Sequence[str]) -> str:
    """The one of the criteria that a name is a spelling of, as "Toxic" is of "toxicity". Else the name itself."""
    name = full_name(name, criteria)
    if name in criteria or not _names_a_criterion(name):
        return name
    alike = [criterion for criterion in criteria if _names_a_criterion(criterion) and _stems(criterion) == _stems(name)]
    return alike[0] if len(alike) == 1 else name


def is_on_topic(name: str, topic: str) -> bool:
    """A heading is often short for its criterion, as "relevance" is for "answer_relevance"."""
    ours, theirs = _stems(topic), _stems(name)
    return bool(theirs) and (ours <= theirs or theirs <= ours)


def criteria_for_topic(topic: str, criteria: Sequence[str]) -> list[str]:
    """Those that a column named for the topic may be about. A scorer's name, such as "llm-rubric", may hide any."""
    if (meant := criterion_meant(topic, criteria)) in criteria:
        return [meant]
    on_topic = [name for name in criteria if is_on_topic(name, topic)]
    return on_topic or [name for name in criteria if not _names_a_criterion(name)]


def _names_a_criterion(name: str) -> bool:
    words = _words(name)
    is_plain = len(name.split()) <= LONGEST_NAME and not RUBRIC_DIGEST.search(name)
    return is_plain and any(CRITERION.fullmatch(word) for word in words if word != "overall")


def _words(name: str) -> list[str]:
    """Those that say what was asked, and not who graded, how or in which run."""
    heading = Heading(Heading(name).topic)
    return [
        word for word in heading.words if word in OUTPUT or word in heading.unknown_words or CRITERION.fullmatch(word)
    ]


def _stems(name: str) -> set[str]:
    return {ENDING.sub("", ENDING.sub("", word)).replace("accur", "correct") for word in _words(name)}
