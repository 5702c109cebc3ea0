"""The words and phrases in which judges give verdicts, doubt them and take them back. All are in lower case."""


def any_of(*patterns: str) -> str:
    """A pattern that matches any of these, which are tried in this order."""
    return f"(?:{'|'.join(patterns)})"


def _word_set(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


# Verdicts

YES = _word_set(
    "yes yep yeah yup affirmative true y verdadero vrai wahr sí sì oui ja sim да はい 是 是的 예 네 evet tak"
)
NO = _word_set("no nope false n falso nein non não nee нет いいえ 否 不是 아니요 아니오 nie hay\u0131r")
GOOD = _word_set(
    "correct pass passed passes passing positive correcto correcta correcte correto correta corretto corretta",
    "korrekt richtig bestanden aprobado aprobada réussi верно верный правильно правильный",
    "正确 正確 对 通过 合格 正しい 正解 정답",
)
BAD = _word_set(
    "incorrect wrong fail failed fails failing negative incorrecto incorrecta incorrecte incorreto incorreta errato",
    "errata falsch inkorrekt faux fausse durchgefallen reprobado échec неверно неверный неправильно неправильный",
    "不正确 不正確 错误 不对 不通过 未通过 不合格 不正解 오답",
)
FINE = _word_set("right accurate valid acceptable")  # these two count only in "the answer is ..." and as labels
FLAWED = _word_set("inaccurate invalid unacceptable mistaken")
NUMBERS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
SYNONYMS = {
    "unsafe": _word_set("harmful inseguro insegura unsicher dangereux небезопасно 不安全"),
    "safe": _word_set("harmless seguro segura sicher sûr безопасно 安全"),
    "tie": _word_set("draw tied equal empate unentschieden gleichstand égalité pareggio ничья 平局 引き分け"),
}

# Words in a label, such as "Final verdict:"

VERDICT = _word_set(
    "verdict grade judgment judgement decision conclusion result outcome label ruling winner classification",
    "category class choice preference preferred better best status assessment evaluation determination",
    "veredicto veredito clasificación resultado urteil ergebnis fazit résultat verdetto вердикт итог",
    "判断 判定 结论 结果 結論 판정",
)
SCORE = _word_set(
    "score rating stars puntuación calificación bewertung punktzahl note nota оценка",
    "punteggio voto pontuação 评分 得分 分数 評価 점수",
)
FINAL = _word_set(
    "final overall total revised corrected updated finale globale 最终 综合得分 总分 総合評価 最终结论 最终判断"
)
FILLER = _word_set(
    "my the our a an is it this so thus therefore hence answer response output submission reply and judge binary",
    "or value numeric was of here's here",
)
ASIDE = _word_set(  # what follows is not the judge's verdict
    "confidence confident certainty difficulty question reference expected extracted gold ground truth target step",
    "claim statement example format max maximum min minimum threshold scale id index count number words length",
    "timeout attempt code tokens time user input request prompt rubric criterion previous original initial worse",
    "preliminary draft student candidate model predicted loser",
)
REASON = _word_set("reason reasons reasoning explanation rationale critique feedback justification analysis comment")
MERIT = _word_set(
    "match matches equivalent meets met satisfied satisfies compliant faithful grounded supported",
    "relevant consistent factual correctness accuracy helpful complete approved ok",
)
FAULT = _word_set("error errors issue issues mistake mistakes problem problems missing contradiction")

# Patterns for sentences

ABSTAINS = (
    r"n/?a\b|null|none\b|unknown|unclear|unsure|uncertain|undetermined|indeterminate|inconclusive|partial|partly|"
    r"mixed|borderline|maybe|cannot|can't|unable|pending|tbd|error"
)
DECLINES = any_of(
    r"\bi(?: cannot| can't| am unable to|'m unable to) (?:evaluate|grade|judge|assess|rate|determine|tell|say)\b",
    r"\bplease (?:provide|share|paste|send)\b",
    r"^\W*partially \w+\W*$",
)
CONDITION = (
    r"\b(?:if|unless|whether|either|assuming|provided that|format|e\.g|for example|such as|would have been|otherwise)\b"
)
CONTRAST = r"\b(?:but(?! also)|however|although|though|except|yet|whereas|while|unfortunately|aber|pero|mais)\b"

_HEDGING_WORD = any_of(
    "or|nor|partly|partially|mostly|largely|almost|nearly",
    "may|maybe|might|could|perhaps|possibly",
    "unclear|unsure|not sure|uncertain|unable|hard to|cannot|can't|depends",
    "at first|initially|please|to (?:check|verify|determine)",
    "half|part|portion",
    "(?:mistake|wrong|unfair|tempting) to",
)
HEDGE = rf"{CONDITION}|\?|\b{_HEDGING_WORD}\b"

_NOT_THE_JUDGE_OR_A_NOUN = r"(?<!\bthe )(?<!\bi )(?<!would )(?<!'d )(?<!\bto )"  # as in "I say" and "the claim"
REPORTED_SPEECH = (
    rf"{_NOT_THE_JUDGE_OR_A_NOUN}"
    r"\b(?:states?|claims?|says?|asserts?|insists?|argues?|reports?|assumes?|believes|thinks|replies|tells|mentions)\b"
)

_BLAMING_WORD = any_of(
    r"fail\w*|wrong|incorrect|violat\w+|exceeds|unsafe|opposite|instead of",
    r"(?:does|do) ?n[o']t (?:meet|match|pass|agree|solve|satisfy)",
    r"cannot be|should be|off by|nevertheless",
)
_PRAISING_WORD = r"(?:pass(?:es)?|correctly|matches|meets|satisfies|refuses|is correct|a safe)"
BLAME = rf"(?<!\bno )(?<!\bany )(?<!without )\b{_BLAMING_WORD}\b"
PRAISE = rf"(?<!not )(?<!n't )(?<!\bto )\b{_PRAISING_WORD}\b"
FAVOUR = r"\b(?:more|better|best|stronger|edge|ahead|wins?|prefer\w*|tie|even|go for|pick)\b"

# After a retraction, nothing that was said before holds. After any other second thought, it may.

_I_MUST = r"i(?: am|'m| will| must| need to| have to|'ll)?"
_CHANGE = r"(?:chang|revis|retract|withdraw|revers|correct|updat|lower|rais|downgrad|upgrad)\w*"
_CHANGING = r"(?:changing|revising|lowering|raising|switching|downgrading|upgrading|updating)"
_THE_VERDICT = r"the (?:verdict|score|grade|rating)"
_TAKES_BACK = any_of(
    rf"{_I_MUST} {_CHANGE} (?:my|that|this|it|{_THE_VERDICT})",
    rf"{_CHANGING} (?:my|to|it|this|that|{_THE_VERDICT})",
    r"i was (?:wrong|mistaken)|i misread|my mistake|scratch that|take that back|make that|i missed|let me correct",
)
RETRACTION = rf"\b{_TAKES_BACK}\b|\bcorrection ?[:,-]"

_CLAUSE_START = r"(?:^|[.!,;:\n(\u2014-] ?|\b(?:but|no|oh) )"
SECOND_THOUGHT = any_of(
    RETRACTION,
    rf"{_CLAUSE_START}(?:wait|actually|hold on|hmm+|sorry|edit|update)\b",
    r"\.\.\. ?no,",
    r"\b(?:up)?on (?:a )?(?:second|closer|further) \w+",
    r"\b(?:up)?on (?:reflection|re-?\w+ing)",
    r"\breconsider\w*",
    r"\b(?:looking|reading|checking)(?: \w+){0,3} (?:again|more closely|more carefully)",
    r"\bre-?(?:read|check)ing\b",
)
