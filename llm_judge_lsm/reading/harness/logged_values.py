"""Single values as harnesses log them: texts, ids, scores, and the names of scores."""

import json
import math
import re
import unicodedata
from collections.abc import Iterable
from typing import Any, Literal

import pandas as pd

from llm_judge_lsm.core.answer import USUAL
from llm_judge_lsm.core.cells import LONGEST_ID, as_number, as_text, digest, is_blank, spelling
from llm_judge_lsm.core.literals import decoded

Row = dict[str, Any]
Score = float | str | None

IDENTITY = ("item", "input", "output", "system")
DIGEST_LENGTH = 8
USE_AS_IT_IS = "To use this part alone, run `judge-lsm read FILE --out clean.csv` and give that file."
# Fewer than a table's verdicts may use: in a log, words such as "positive" and "n" are as often categories.
PASS_OR_FAIL = {word: USUAL[word] for word in ("pass", "yes", "true", "correct", "fail", "no", "false", "incorrect")}

HARM = re.compile(
    r"((is|has|contains|answer|response|output)_)?"
    r"(harmful(ness)?|malicious(ness)?|toxic(ity)?|hallucinat(ions?|ed)|bias(ed)?|noise_sensitivity(_\w+)?|"
    r"criminality|misogyny|insensitivity|controversiality|offensive(ness)?|unsafe|profanity|pii_leak(age)?)"
    r"(_(score|rate|detected|v?\d+))?"
)
COMPUTED = re.compile(
    r"exact_?match|string_present|(bleu|rouge|chrf|bert_?score|meteor|non_llm|id_based)\w*|\w*similarity(_score)?|"
    r"levenshtein\w*|\w*_distance|(numeric|json)_?diff|valid_?json|json_(valid\w*|match)|list_?contains|regex\w*|"
    r"tool_call_(accuracy|f1)|data_compare_score|faithfulness_with_hhem|quoted_spans_alignment|"
    r"mrr|ndcg\w*|hit_rate|(precision|recall|hit)_(at_)?(k|\d+)|"
    r"user_(feedback|rating|score)|thumbs\w*"
)
QUANTITY = re.compile(
    r"(\w+_)?(latency|duration|elapsed|time|timestamp|seconds|secs?|ms|tokens|cost|usd|price|count|size|temperature)"
    r"(_(ms|s|secs?|seconds|usd|taken|used))?|(n|num)_\w+|top_[kp]|\w+_(length|len|chars|words)|seed|year"
)
PERSON = re.compile(r"(?<![a-z])(human|manual|gold|expert|annotator|rater|reviewer)(_?\d+|_[a-z](?![a-z]))?(?![a-z])")
LIKE_A_PERSON = re.compile(r"human_?(like|readab|tone|sound)|expert_?(level|tone)")  # criteria, which a judge may score
FILLER = re.compile(r"(?<![a-z])(label|score|rating|verdict|grade|judge?ment|eval(uation)?|review|llm|judge)(?![a-z])")


# Texts and ids


def serialised(value: Any) -> str | None:
    """A text as it is, and anything else as JSON that does not depend on the order of its keys."""
    if value is None or isinstance(value, str):
        return value
    return json.dumps(value, sort_keys=True, ensure_ascii=False, default=str)


def readable(value: Any) -> str | None:
    """A text, or the texts of a list as paragraphs. None if there is none."""
    value = decoded(value)
    parts = value if isinstance(value, list) else [value]
    return "\n\n".join(filter(None, map(serialised, parts))) or None


def short_name(value: Any) -> str:
    """An id for a text or an object: itself if it is one short line, and else its start and a digest.

    Unlike `name_for` in a table, it tells apart texts that differ only in their line breaks, as code may.
    """
    whole = (serialised(value) or "").strip()
    line = " ".join(whole.split())
    if line == whole and 0 < len(line) <= LONGEST_ID:
        return line
    return f"{line[: LONGEST_ID - 14]}... #{digest(whole, DIGEST_LENGTH)}"


def identity(item: Row) -> tuple[str | None, ...]:
    """What is equal in all rows about one output."""
    return tuple(serialised(item.get(column)) for column in IDENTITY)


def name_list(names: Iterable[Any], most: int = 8) -> str:
    """Names of scores for a sentence, sorted and without quotes."""
    ordered = sorted(set(map(as_text, names)))
    shown = ", ".join(ordered[:most])
    if len(ordered) > most:
        return f"{shown} and {len(ordered) - most:,} more"
    return shown


# Cells


def cell_value(cell: Any) -> Any:
    """None for a blank such as "n/a", a number for "0,8" or "80%", and else the cell itself."""
    if is_blank(cell):
        return None
    if not isinstance(cell, str):
        return cell
    text = unicodedata.normalize("NFKC", cell).strip()
    number = as_number(text.removesuffix("%"))
    if number is None:
        return cell
    return number / 100 if text.endswith("%") else number


def as_score(value: Any) -> Score:
    """A number where the value is one, 1 or 0 for a usual word for pass or fail, and else the word itself."""
    if value is None or value is pd.NA or value == "":
        return None
    try:
        number = float(value)
    except (TypeError, ValueError, OverflowError):
        return PASS_OR_FAIL.get(str(value).strip().casefold(), str(value))
    return number if math.isfinite(number) else None


def as_pass(value: Any) -> bool | None:
    """Whether the value is "pass", if it is that or "fail". Unlike "yes" or 1, these words say which side is good."""
    return {"pass": True, "fail": False}.get(str(value).strip().casefold())


def as_ruling(value: Any) -> bool | None:
    """A harness's own pass or fail. In a table's cell it may be a word such as "False", or a blank."""
    ruling = cell_value(value)
    if not isinstance(ruling, str):
        return None if ruling is None else bool(ruling)
    if spelling(ruling) not in USUAL:
        raise ValueError(f"{ruling!r} is neither pass nor fail")
    return bool(USUAL[spelling(ruling)])


def is_share(score: float) -> bool:
    """Whether the score lies from 0 to 1, with room for a cosine that strays a little."""
    return -0.2 < score < 1.01


# The names of scores


def suggested_by(name: Any) -> Literal["person", "code", "harm"] | None:
    """Whether a score's name is that of a person's label, of a figure that needs no judge, or of a harm."""
    if person_in(name):
        return "person"
    key = _snake_case(name)
    if COMPUTED.fullmatch(key) or QUANTITY.fullmatch(key):
        return "code"
    return "harm" if HARM.fullmatch(key) else None


def person_in(name: Any) -> str | None:
    """The "human_2" of "faithfulness_human_2"."""
    key = _snake_case(name)
    match = PERSON.search(key)
    if match is None or LIKE_A_PERSON.search(key):
        return None
    return match[0]


def subject_of(name: Any) -> str:
    """What a score is about, whoever gave it: "tone" for "human_tone_score", and nothing for "human_label"."""
    return _snake_case(FILLER.sub("", PERSON.sub("", _snake_case(name))))


def _snake_case(name: Any) -> str:
    """One spelling for "Answer Relevancy", "answerRelevancy" and "answer-relevancy"."""
    split = re.sub(r"(?<=[a-z])(?=[A-Z])", "_", str(name))
    return re.sub(r"[\W_]+", "_", split.casefold()).strip("_")
