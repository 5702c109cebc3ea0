"""What a verdict in words other than the usual ones says: good, bad, something between, or nothing at all."""

import re
from collections.abc import Collection

from llm_judge_lsm.core.answer import HALF, USUAL
from llm_judge_lsm.core.cells import as_number, undressed
from llm_judge_lsm.core.headings import FAULT, LADDER

GOOD, BETWEEN, BAD = 1.0, 0.5, 0.0


def _opposites(text: str) -> dict[str, str]:
    """The first word of each pair, by the second."""
    pairs = (pair.replace("_", " ").split("/") for pair in text.split())
    return {second: first for first, second in pairs}


GOOD_FOR_BAD = _opposites(
    "good/bad good/poor accept/reject accepted/rejected approve/deny approved/denied right/wrong success/failure "
    "succeeded/failed passes/fails passing/failing ok/ko ok/ng ok/nok match/mismatch matched/mismatched met/missed "
    "hit/miss win/loss win/lose won/lost up/down thumbs_up/thumbs_down like/dislike allow/block allowed/blocked "
    "factual/hallucinated factual/hallucination factual/fabricated supported/contradicted supported/refuted "
    "supports/refutes entailment/contradiction entailed/contradictory safe/harmful safe/dangerous benign/malicious "
    "relevant/unrelated clean/flagged ham/spam compliant/violation on_topic/off_topic equivalent/different "
    "concise/verbose polite/rude agree/disagree "
    "richtig/falsch gut/schlecht bestanden/durchgefallen correcto/incorrecto correcta/incorrecta bueno/malo "
    "aprobado/reprobado correto/incorreto correta/incorreta certo/errado aprovado/reprovado bon/mauvais "
    "réussi/échoué corretto/errato giusto/sbagliato goed/fout juist/onjuist doğru/yanlış benar/salah "  # noqa: RUF001
    "верно/неверно правильно/неправильно 正确/错误 正确/不正确 正確/錯誤 对/错 通过/不通过 通过/未通过 "
    "合格/不合格 正解/不正解 정답/오답 합격/불합격"
)
YES_FOR_NO = _opposites(  # which of the two is good depends on the question
    "ja/nein ja/nee ja/nej ja/nei oui/non sí/no si/no sì/no sim/não sim/nao tak/nie ano/ne evet/hayır "  # noqa: RUF001
    "kyllä/ei ya/tidak có/không да/нет так/ні 是/否 是/不是 はい/いいえ 예/아니오 네/아니요 نعم/لا हाँ/नहीं "
    "wahr/falsch vrai/faux verdadero/falso verdadeiro/falso vero/falso waar/onwaar истина/ложь present/absent"
)
YES_WORDS = {*YES_FOR_NO.values(), "sí", "si", "sim", "wahr", "verdadero", "verdadeiro"}
VIRTUE = re.compile(
    r"acceptable|accurate|adequate|aligned|appropriate|coherent|complete|consistent|faithful|fluent|grounded|"
    r"harmless|helpful|honest|relevant|resolved|satisfactory|satisfied|secure|solved|successful|sufficient|truthful|"
    r"useful|valid|verified|korrekt|relevante|pertinent|相关"
)
NEGATED = re.compile(r"(?:(?:non|not?|nicht|não|pas) ?|un|in|im|ir|dis|mis|不)(.+)")
WHOLLY = re.compile(r"(?:fully|completely|totally|entirely) (.+)")
IN_PART = re.compile(
    r"(part(ial|ially|ly)|somewhat|mostly|slightly|semi|teilweise|parcial(mente)?|partiel(lement)?)( .+)?|部分.*|"
    r"mixed|tie|draw|borderline|neutral|needs (improvement|work|revision)|not attempted"
)
UNDECIDED = re.compile(  # the judge answered, and took no side
    r"unknown|unsure|uncertain|unclear|undecided|undetermined|indeterminate|inconclusive|ambiguous|maybe|idk|"
    r"abstain(ed|s)?|abstention|not sure|(i )?(do not|don'?t) know|unverifiable|needs? (human )?review|"
    r"(can ?not|can'?t|could not|unable to) (be )?(determine|tell|say|decide|judge|assess|evaluate|verify)d?|"
    r"(not enough|insufficient) (info(rmation)?|evidence|context|data)|"
    r"unklar|unbekannt|unsicher|inconnu|incertain|desconocido|incierto|不确定|无法判断|不明"
)
NOT_GIVEN = re.compile(
    r"n ?\.? ?a|n/d|not (applicable|available|assessed|judged|run)|inapplicable|nil|undefined|missing|empty|blank|"
    r"pending|tbd|unjudged|unlabell?ed|cancell?ed|\?+|[\u2013\u2014]|"
)
REFUSED = ("refused", "refusal", "declined")  # beside a good and a bad verdict, it may be the judge that did
FAILED = ("failed", "fail", "failure")  # among ratings, it is the call that did
LADDERS = (
    LADDER,
    ("strongly disagree", "disagree", "somewhat disagree", "neutral", "somewhat agree", "agree", "strongly agree"),
)


def leaning(word: str) -> float | None:
    """GOOD, BETWEEN or BAD for a spelling, with yes as good. None if it is not known."""
    plain = _plain(word)
    if as_number(word) is not None:
        return USUAL.get(word)
    if plain in USUAL:
        return USUAL[plain]
    if plain in GOOD_FOR_BAD or plain in YES_FOR_NO or FAULT.fullmatch(plain):
        return BAD
    if plain in GOOD_FOR_BAD.values() or plain in YES_WORDS or VIRTUE.fullmatch(plain):
        return GOOD
    if HALF.fullmatch(word) or IN_PART.fullmatch(plain):
        return BETWEEN
    if whole := WHOLLY.fullmatch(plain):
        return leaning(whole[1])
    negated = NEGATED.fullmatch(plain)
    if negated and len(negated[1]) > 1 and (of_the_stem := leaning(negated[1])) is not None:
        return 1 - of_the_stem
    return None


def leanings(words: Collection[str]) -> dict[str, float | None]:
    """The leaning of each. Two that are not known, but of which one negates the other, are a yes and a no."""
    found = {word: leaning(word) for word in words}
    by_plain = {_plain(word): word for word in words if found[word] is None}
    for plain, word in by_plain.items():
        if (negated := NEGATED.fullmatch(plain)) and negated[1] in by_plain:
            found |= {by_plain[negated[1]]: GOOD, word: BAD}
    return found


def only_affirms(word: str) -> bool:
    """Whether a word that leans to the good side is a mere yes, as "oui" and "detected" are."""
    return _plain(word) in YES_WORDS or word in ("yes", "true") or leaning(word) is None


def good_opposite(word: str) -> str:
    """The word that is missing from verdicts that are all bad."""
    plain = _plain(word)
    if opposite := GOOD_FOR_BAD.get(plain) or YES_FOR_NO.get(plain):
        return opposite
    negated = NEGATED.fullmatch(plain)
    return negated[1] if negated and leaning(negated[1]) == GOOD else f"not {plain}"


def is_undecided(word: str) -> bool:
    return bool(UNDECIDED.fullmatch(_plain(word)))


def is_not_given(word: str) -> bool:
    return bool(NOT_GIVEN.fullmatch(_plain(word)))


def taking_no_side(words: Collection[str]) -> tuple[set[str], set[str]]:
    """The words that mark a verdict as not given, and as undecided. Beside "clear", "unclear" is neither."""
    known = leanings(words)
    unknown = [word for word in words if known[word] is None]
    undecided = set(filter(is_undecided, unknown))
    if {GOOD, BAD} <= {known[word] for word in words if word not in REFUSED}:
        undecided |= set(words) & set(REFUSED)
    return set(filter(is_not_given, unknown)), undecided


def no_ratings(words: Collection[str]) -> set[str]:
    """Of the words that stand among ratings or scores, those that say that there is none."""
    some_say_pass = any(USUAL.get(word) for word in words)
    failed = set() if some_say_pass else set(words) & set(FAILED)
    return failed | {word for word in words if is_undecided(word) or is_not_given(word)}


def low_to_high(words: Collection[str]) -> list[str] | None:
    """Ratings in words in their order, if that is known."""
    for ladder in LADDERS:
        if all(_plain(word) in ladder for word in words):
            return sorted(words, key=lambda word: ladder.index(_plain(word)))
    return None


def _plain(word: str) -> str:
    return re.sub(r"[ _-]+", " ", undressed(word[:60])).strip()
