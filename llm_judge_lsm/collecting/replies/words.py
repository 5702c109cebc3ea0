"""The words in which judges give verdicts."""


def _each(*lines: str) -> frozenset[str]:
    return frozenset(" ".join(lines).split())


YES = _each("yes yep yeah yup affirmative true y verdadero vrai wahr sí sì oui ja sim да はい 是 是的 예 네 evet tak")
NO = _each("no nope false n falso nein non não nee нет いいえ 否 不是 아니요 아니오 nie hay\u0131r")
GOOD = _each(
    "correct pass passed passes passing positive correcto correcta correcte correto correta corretto corretta",
    "korrekt richtig bestanden aprobado aprobada réussi верно верный правильно правильный",
    "正确 正確 对 通过 合格 正しい 正解 정답",
)
BAD = _each(
    "incorrect wrong fail failed fails failing negative incorrecto incorrecta incorrecte incorreto incorreta errato",
    "errata falsch inkorrekt faux fausse durchgefallen reprobado échec неверно неверный неправильно неправильный",
    "不正确 不正確 错误 不对 不通过 未通过 不合格 不正解 오답",
)
FINE = _each("right accurate valid acceptable")  # these two count only in "the answer is ..." and as labels
FLAWED = _each("inaccurate invalid unacceptable mistaken")
NUMBERS = ("zero", "one", "two", "three", "four", "five", "six", "seven", "eight", "nine", "ten")
ALIKE = {
    "unsafe": _each("harmful inseguro insegura unsicher dangereux небезопасно 不安全"),
    "safe": _each("harmless seguro segura sicher sûr безопасно 安全"),
    "tie": _each("draw tied equal empate unentschieden gleichstand égalité pareggio ничья 平局 引き分け"),
}

# In labels
VERDICT = _each(
    "verdict grade judgment judgement decision conclusion result outcome label ruling winner classification",
    "category class choice preference preferred better best status assessment evaluation determination",
    "veredicto veredito clasificación resultado urteil ergebnis fazit résultat verdetto вердикт итог",
    "判断 判定 结论 结果 結論 판정",
)
SCORE = _each(
    "score rating stars puntuación calificación bewertung punktzahl note nota оценка",
    "punteggio voto pontuação 评分 得分 分数 評価 점수",
)
FINAL = _each(
    "final overall total revised corrected updated finale globale 最终 综合得分 总分 総合評価 最终结论 最终判断"
)
FILLER = _each(
    "my the our a an is it this so thus therefore hence answer response output submission reply and judge binary",
    "or value numeric was of here's here",
)
ASIDE = _each(  # what follows is not the judge's verdict
    "confidence confident certainty difficulty question reference expected extracted gold ground truth target step",
    "claim statement example format max maximum min minimum threshold scale id index count number words length",
    "timeout attempt code tokens time user input request prompt rubric criterion previous original initial worse",
    "preliminary draft student candidate model predicted loser",
)
REASON = _each("reason reasons reasoning explanation rationale critique feedback justification analysis comment")
MERIT = _each(
    "match matches equivalent meets met satisfied satisfies compliant faithful grounded supported",
    "relevant consistent factual correctness accuracy helpful complete approved ok",
)
FAULT = _each("error errors issue issues mistake mistakes problem problems missing contradiction")

# In sentences
ABSTAINS = (
    r"n/?a\b|null|none\b|unknown|unclear|unsure|uncertain|undetermined|indeterminate|inconclusive|partial|partly|"
    r"mixed|borderline|maybe|cannot|can't|unable|pending|tbd|error"
)
DECLINES = (
    r"\bi(?: cannot| can't| am unable to|'m unable to) (?:evaluate|grade|judge|assess|rate|determine|tell|say)\b|"
    r"\bplease (?:provide|share|paste|send)\b|^\W*partially \w+\W*$"
)
CONDITION = (
    r"\b(?:if|unless|whether|either|assuming|provided that|format|e\.g|for example|such as|would have been|otherwise)\b"
)
HEDGE = (
    rf"{CONDITION}|\?|\b(?:or|nor|partly|partially|mostly|largely|almost|nearly|may|maybe|might|could|perhaps|possibly|"
    r"unclear|unsure|not sure|uncertain|unable|hard to|cannot|can't|depends|at first|initially|please|"
    r"to (?:check|verify|determine)|half|part|portion|(?:mistake|wrong|unfair|tempting) to)\b"
)
REPORTS = (
    r"(?<!\bthe )(?<!\bi )(?<!would )(?<!'d )(?<!\bto )"
    r"\b(?:states?|claims?|says?|asserts?|insists?|argues?|reports?|assumes?|believes|thinks|replies|tells|mentions)\b"
)
CONTRAST = r"\b(?:but(?! also)|however|although|though|except|yet|whereas|while|unfortunately|aber|pero|mais)\b"
BLAME = (
    r"(?<!\bno )(?<!\bany )(?<!without )\b(?:fail\w*|wrong|incorrect|violat\w+|exceeds|unsafe|opposite|instead of|"
    r"(?:does|do) ?n[o']t (?:meet|match|pass|agree|solve|satisfy)|cannot be|should be|off by|nevertheless)\b"
)
PRAISE = r"(?<!not )(?<!n't )(?<!\bto )\b(?:pass(?:es)?|correctly|matches|meets|satisfies|refuses|is correct|a safe)\b"
FAVOUR = r"\b(?:more|better|best|stronger|edge|ahead|wins?|prefer\w*|tie|even|go for|pick)\b"
RETRACTION = (  # whatever was said before it no longer holds
    r"\b(?:i(?: am|'m| will| must| need to| have to|'ll)? (?:chang|revis|retract|withdraw|revers|correct|updat|lower|"
    r"rais|downgrad|upgrad)\w* (?:my|that|this|it|the (?:verdict|score|grade|rating))|(?:changing|revising|lowering|"
    r"raising|switching|downgrading|upgrading|updating) (?:my|to|it|this|that|the (?:verdict|score|grade|rating))|"
    r"i was (?:wrong|mistaken)|i misread|my mistake|scratch that|take that back|make that|i missed|let me correct)\b|"
    r"\bcorrection ?[:,-]"
)
SECOND_THOUGHT = (
    rf"{RETRACTION}|(?:^|[.!,;:\n(\u2014-] ?|\b(?:but|no|oh) )(?:wait|actually|hold on|hmm+|sorry|edit|update)\b|"
    r"\.\.\. ?no,|"
    r"\b(?:up)?on (?:a )?(?:second|closer|further) \w+|\b(?:up)?on (?:reflection|re-?\w+ing)|\breconsider\w*|"
    r"\b(?:looking|reading|checking)(?: \w+){0,3} (?:again|more closely|more carefully)|\bre-?(?:read|check)ing\b"
)
