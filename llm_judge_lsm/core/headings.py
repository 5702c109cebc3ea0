"""The words that people name their columns with, and what a column's name says of it."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

LADDER = (  # ratings in words, from low to high
    *("terrible", "very bad", "very poor", "very low", "bad", "poor", "low", "weak", "fair", "ok", "okay", "average"),
    *("medium", "moderate", "acceptable", "good", "high", "strong", "very good", "very high", "great", "excellent"),
)
FAULT = re.compile(  # criteria on which "yes" is the bad answer
    r"harm(ful|fulness)?|toxic(ity)?|hallucinat\w+|unsafe|bias(ed)?|malicious\w*|jailbr\w+|violat\w+|offensive|"
    r"hate\w*|leak\w*|flagged|incorrect|wrong|fail(s|ed|ure)?|pii|spam|refus(ed|al)"
)
CRITERION = re.compile(  # a word for something that an output is judged on
    rf"(?!fail|incorrect)(?:{FAULT.pattern})|accura\w+|relevan\w+|coheren\w+|fluen\w+|consisten\w+|faithful\w*|"
    r"helpful\w*|correctness|complete(ness)?|concis\w+|clarity|tone|style|brevity|safe(ty)?|harmless\w*|"
    r"grounded\w*|grounding|factual\w*|polite\w*|honest\w*|truthful\w*|readab\w+|creativ\w+|empath\w+|natural\w*|"
    r"engag\w+|informative\w*|useful\w*|quality|overall|coverage|adherence|following|grammar|verbosity|depth|"
    r"professional\w*|specificity|precision|recall|refus\w+|compl(iance|iant)|format(ting)?|structure|citations?|"
    r"actionab\w+|appropriate\w*|handling|complexity|security|efficiency|spelling|awareness"
)
JUDGING = re.compile(  # how a judge's prose speaks of what it judges
    r"(?i)\b(?:the|this) (?:response|output|reply|summary|assistant|submission|answer(?! is| to))\b|"
    r"\banswer is (?:in)?correct|\b(?:verdict|grade|rating|score)\W{0,3}[:=]|\[\[\w{1,4}\]\]"
)
FAILED_CALL = (  # how a program's message starts, and a judge's reason does not; any engine's regex can take it
    r"(?i)^\W*(?:\w*(?:error|exception)\W*(?:$|[:(\d])|(?:error|exception) (?:in|during|while|occurred|\w+ing)\b|"
    r"(?:(?:api|llm|judge|judging|json|pars\w+|eval\w*|grad\w+|scoring|connection|request|call|http|read)[ _-]){1,3}"
    r"(?:error|fail|exception|time|unavailable)|"
    r"(?:failed|unable|could ?not|cannot)[ _](?:to[ _])?(?:pars|extract|evaluat|decod|connect)|"
    r"(?:not[ _]|un)parse?able|time(?:d[ _])?out\b|rate[ _]limit|invalid (?:json|judge)|traceback|"
    r".{0,60}\bdefault(?:ing|ed) to (?:pass|fail|true|false|score|\d)|(?:failed|skipped|[45]\d\d)$)"
)
MODEL = re.compile(  # a language model's family, and then its version and size
    r"(?<![a-z0-9])(?:(?:chat)?gpt|o[134](?![a-z0-9])|claude|sonnet|opus|haiku|gemini|gemma|(?:code)?llama|mi[sx]tral|"
    r"qwen|qwq|deepseek|phi(?![a-z])|grok|prometheus|vicuna|falcon|palm|glm|kimi|olmo|nemotron|selene|openai|anthropic|"
    r"[a-z]+[-_]\d+b(?![a-z]))(?:[-_. :/]?(?:v?\d+[a-z]?(?![a-z])|mini|nano|turbo|sonnet|haiku|opus|flash|pro(?![a-z])|"
    r"lite|large|medium|small|instruct|chat|preview|latest|oss|r1|gpt|claude))*"
)
ROLES = {  # for each role, a pattern for the whole name of a column
    "judge": r"(llm_)?(judge|grader|evaluator|scorer|critic|eval|evaluation|grading|judging)_(model|llm)(_name|_id)?|"
    r"(llm_)?(judge|grader|evaluator|scorer)s?(_name|_id)?|(judged|graded|evaluated|scored)_by|"
    r"\w*(judge?ments?|verdicts?|grades?|evaluations?|votes?|judges)_(model|llm)|judges_key",
    "rater": r"(human_)?(rater|annotator|reviewer|labell?er|worker|coder)s?(_name|_id)?|"
    r"(labell?ed|rated|annotated|completed)_by",
    "label": r"labels?",  # the verdict if nothing else is, and else the gold
    "kind_of_rater": r"((judge|rater|annotator|evaluator|grader|label|annotation|score)_)?"
    r"(source|type|kind|role)|who|by",
    "criterion": r"(eval_|evaluation_)?(criterion|criteria|metric|dimension|aspect|rubric|check|attribute|"
    r"requirement|assertion)s?(_name|_id|_key|_item|_text|_description)?|"
    r"(score|eval|evaluation|feedback|result|verdict|grade|rating)s?_(name|key)",
    "system": r"(system|variant|provider|agent|generator|candidate|pipeline|approach|method|strategy|config|"
    r"configuration|experiment|condition|assistant|chatbot|bot|sut|checkpoint|version)(_name|_id|_type|_version)?|"
    r"(target|tested|test|evaluated|candidate|answer|answering|response|generator|generation|gen|student|subject|"
    r"source|base)_(model|llm)(_name|_id)?|model_(under_test|evaluated|tested)|(generated|written|answered)_by",
    "model": r"(model|llm|engine)s?(_name|_id|_version|_used|_key)?|llm_model",
    "prompt": r"(judge_)?(prompt|template)_(name|id|version|variant|type|style|template)|template|judge_prompt",
    "temperature": r"(judge_)?temperature|judge_temp",
    "repeat": r"(judge_)?(repeat|rep|repetition|replicate|trial|epoch|attempt|seed|run|round|iteration|iter)"
    r"(_id|_idx|_index|_no|_num|_number)?",
    "item": r"(\w+_)?(id|idx|index|uid|uuid|no|number|hash)|([a-z]|doc|query|item|task|case)id|id_\w+|q_?num",
    "weak_item": r"(test_)?(item|sample|example|case|task|test|row|instance|name|key|file|filename|image|scenario)"
    r"(_name)?",
    "part": r"(turn|step|segment|sentence|chunk|rank)(_id|_idx|_index|_no|_number)?",
    "input": r"((current_)?user_|original_|test_)?(inputs?|question|query|instruction|prompt|problem|request|message)"
    r"(_text)?|messages|conversation|dialogue|claim|task|q",
    "output": r"((model|llm|ai|actual|generated|candidate|system|bot|agent|assistant|rag|predicted|student|final)_)?"
    r"(outputs?|response|answer|completion|generation|prediction|summary|reply|translation)(_text)?|"
    r"(generated_|responses?_|outputs?_|answers?_)?(text|content)|pred|candidate|hypothesis|"
    r"generated_(code|description|story|sql|caption)",
    "reference": r"(reference|ref|expected|target|ground_?truth|gt|gold|golden|ideal|correct|true)s?"
    r"(_(outputs?|responses?|answers?|text|summary))?",
    "contexts": r"(retrieved_|retrieval_|source_)?(contexts?|passages?|documents?|docs|chunks)",
    "rubric": r"(grading_|evaluation_)?(rubrics?|criteria|guidelines?)",
    "order": r"((presentation|position|answer|response|pair)_)?order|(is_|was_|order_)?(swap|swapped|flipped|reversed)|"
    r"shown_first|first_shown",
    "system_a": r"(system|model|generator|variant)_?(a|1|left)(_name)?|(left|first|a)_(system|model|variant|name)|left",
    "system_b": r"(system|model|generator|variant)_?(b|2|right)(_name)?|(right|second|b)_(system|model|variant|name)|"
    r"right",
}
A_TIME = r"(\w+_)?(timestamp|date|datetime|day)|(created|logged|started)(_at|_on|_time)?|time|ts"
SIDES = ("system_a", "system_b")
# The roles of columns that tell apart the rows of one item.
OF_ROWS = ("judge", "rater", "kind_of_rater", "criterion", "system", "model", "prompt", "repeat", *SIDES)


def _words(text: str) -> frozenset[str]:
    return frozenset(text.split())


# Vocabularies: single words that may stand anywhere in a name.
GRADE = _words(
    "verdict verdicts score scores label labels grade grades rating ratings judgment judgments judgement judgements "
    "result results decision vote votes pass passed passes fail correct outcome preference preferred winner choice "
    "assessment evaluation evaluations eval evals value annotation annotations classification success binary stars "
    "metric metrics reward met satisfied better"
)
JUDGE = _words("judge judges judged grader graders graded evaluator evaluators autorater critic verifier jury llmaaj")
MACHINE = _words("llm llms ai auto automated automatic machine model")
PREDICTION = _words("pred preds predict predicted prediction predictions hat")
PERSON = _words("human humans expert experts manual hand annotator annotators rater raters reviewer sme person teacher")
GOLD = _words("gold golden consensus adjudicated")
TRUTH = _words("truth groundtruth ground gt true actual expected target reference ref oracle ideal")
REASON = _words(
    "reason reasons reasoning explanation explanations rationale justification critique feedback comment comments "
    "note notes why analysis thought thoughts thinking cot raw"
)
EVERYDAY = _words(  # words for a reason or a grade that also name other things, as in "search_results"
    "feedback comment comments note notes analysis raw result results value outcome choice issues"
)
OF_A_REMARK = _words("additional extra detailed short brief full general written grading scoring review found detected")
OTHER_AUTHORS = _words("customer customers user users client caller patient agent tool ticket")
OUTPUT = _words("output outputs response responses answer answers completion generation generated summary reply")
MEASUREMENT = _words(
    "latency time timestamp tstamp date duration elapsed seconds ms tokens token cost price length len count num n "
    "confidence conf prob probs probability logprob logprobs logit temperature seed threshold weight difficulty "
    "cached retries rank max min std var variance diff diffs delta gap margin bleu rouge rougel meteor bertscore f1 em "
    "bert bleurt embedding words chars turns cosine distance perplexity year version status swapped flipped position "
    "weights wt traffic frequency freq order p parse parsing minimum maximum schema"
)
GRADABLE = _words(  # those that may be what is graded, as in "date_correct"
    "date time price cost year length count order status version swapped flipped latency schema threshold"
)
SUBSET = _words("dataset subset split benchmark suite task lang language domain subject")
AGREEMENT = _words("agree agreement agrees disagreement match matches matched aligned exact similarity error errors")
REPEAT = _words("run repeat rep round trial sample attempt seed try r epoch")
SYSTEM = _words("baseline base rag finetuned tuned ft sft dpo rlhf lora vanilla old new before after ours system v")
MANNER = _words("strict lenient shot zeroshot fewshot prompt small large swap swapped ab ba")  # in which judges differ
DERIVED = _words("mean avg average majority sum total median normalized normalised weighted composite rate pct percent")
MISHAP = _words("error errors err exception timeout timed failed failure crashed skipped fallback unparsable invalid")
WENT_WELL = _words("ok success successful succeeded valid parsed completed")
OF_A_CALL = _words("parse parsed parsing json api call request http")
WEIGHTS = _words("weight weights wt wgt traffic frequency freq occurrences impressions multiplicity")
CHANCE = _words("p prob probability logprob logit")
OF_THE_LABELLING = _words(  # as in "human_reviewed", which says that there is a label, and not which
    "is in has needs need requires required reviewed checked written verified edited override flag"
)
NO_SUBJECT = GRADE.union(JUDGE, MACHINE, PERSON, GOLD, TRUTH, PREDICTION, REASON, OUTPUT) | _words(
    "is as of by final data text y parsed extracted"
)

LONGEST_HEADING = 200  # characters that are looked at
NESTING_DOT = re.compile(r"\.(?!\d)")  # as in "scores.tone", but not in "gpt-4.1"


@dataclass(frozen=True, eq=False)
class Heading:
    """A column's name, taken apart."""

    name: str

    @cached_property
    def words(self) -> tuple[str, ...]:
        """The name's words in lower case: "judgeScore.v2" has judge, score, v and 2."""
        text = unicodedata.normalize("NFKC", self.name[:LONGEST_HEADING])
        text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text).casefold()
        return tuple(re.findall(r"f1|[^\W\d_]+|\d+", text))

    @cached_property
    def keys(self) -> tuple[str, str]:
        """The name in snake case: whole, and without the objects that it is nested in."""
        return "_".join(self.words), "_".join(_innermost(self.name).words)

    @property
    def parent(self) -> list[str]:
        """The objects that it is nested in."""
        return NESTING_DOT.split(self.name)[:-1]

    @property
    def is_of_one_side(self) -> bool:
        """Whether it names one of two outputs that were compared, as "answer_1" does."""
        return self.has(OUTPUT) and self.has(frozenset("ab12"))

    @property
    def is_a_time(self) -> bool:
        return bool(re.fullmatch(A_TIME, self.keys[1]))

    def has(self, *vocabularies: frozenset[str]) -> bool:
        """Whether any of its words is in any of the vocabularies."""
        return any(not vocabulary.isdisjoint(self.words) for vocabulary in vocabularies)

    def mentions(self, pattern: re.Pattern[str]) -> bool:
        """Whether any of its words matches the pattern."""
        return any(map(pattern.fullmatch, self.words))

    def names(self, *roles: str) -> bool:
        """Whether it is a usual name for a column in any of these ROLES."""
        return any(re.fullmatch(ROLES[role], key) for role in roles for key in self.keys)

    @cached_property
    def model(self) -> str | None:
        """The language model that it names, if any."""
        match = MODEL.search(self.name[:LONGEST_HEADING].casefold())
        if match is None:
            return None
        model = self.name[match.start() : match.end()]
        return re.sub(r"(?<=[\do])_\d$", "", model)  # the 2 of "gpt4_2" counts repeats, and is no version

    @cached_property
    def subject(self) -> tuple[str, ...]:
        """The words for what was graded, without who graded and how. That of "gpt4_tone_score" is tone."""
        rest = Heading(self.name.replace(self.model, " ")) if self.model else self
        words = tuple(word for word in rest.words if word not in NO_SUBJECT)
        if not words and rest.has(GRADE):
            return tuple(word for word in rest.words if word in ("reasoning", "answer"))
        return words

    @cached_property
    def unknown_words(self) -> set[str]:
        """The words of its subject that name no criterion, kind of judge or system, and do not just count."""
        words = {word for word in self.subject if len(word) > 1 and not word.isdigit()}
        return {word for word in words - MANNER - SYSTEM - REPEAT - DERIVED if not CRITERION.fullmatch(word)}

    @property
    def topic(self) -> str:
        """The criterion that the heading names: answer_relevance for "scores.judge_answer_relevance"."""
        innermost = _innermost(self.name.replace(self.model, " ") if self.model else self.name)
        heading = innermost if innermost.subject else self
        words = [word for word in heading.words if word in OUTPUT or word in self.subject]
        if len(words) == len(heading.words):
            return heading.name.strip(" _-")
        return "_".join(words) or self.name

    @property
    def is_gold(self) -> bool:
        """Whether it names a person's labels or the truth, and not a model's verdicts."""
        if self.model:
            return False
        if self.has(PERSON):
            return "human" in self.words or not self.has(MACHINE)
        like_correct_label = self.words[:1] == ("correct",) and self.has(GRADE - {"correct"})
        names_the_truth = self.has(GOLD, TRUTH - {"true"}) or "true" in _innermost(self.name).words
        return (names_the_truth or like_correct_label) and not self.has(JUDGE, MACHINE)

    @property
    def is_a_persons(self) -> bool:
        """Whether it says so itself, unlike "expected" or "gold_answer"."""
        return self.is_gold and (self.has(PERSON) or (self.has(GOLD) and not self.has(OUTPUT)))

    @property
    def is_a_machines(self) -> bool:
        return bool(self.model) or self.has(JUDGE, MACHINE, PREDICTION)

    @cached_property
    def markers(self) -> set[str]:
        """The words that say who graded and how."""
        return set(self.words) & (GRADE | JUDGE | MACHINE | PREDICTION)

    def is_the_bare_twin_of(self, other: "Heading") -> bool:
        """As "rating" is of "pred_rating", and "tone" of "judge_tone_score"."""
        same_thing = self.subject == other.subject and set(self.words) < set(other.words)
        return same_thing and other.is_a_machines and not self.is_a_machines

    @property
    def is_known(self) -> bool:
        """Whether it reads like the name of a column, rather than like a value."""
        if not 0 < len(self.words) <= 4:
            return False
        return self.names(*ROLES) or self.has(GRADE - {"pass", "passed", "fail", "correct"}, PERSON, GOLD, JUDGE)


def the_output(names: Iterable[str]) -> str | None:
    """The column that holds what was judged: "output", or else the only one that is named like it."""
    candidates = [name for name in names if Heading(name).names("output")]
    if "output" in candidates:
        return "output"
    return candidates[0] if len(candidates) == 1 else None


def _innermost(name: str) -> Heading:
    return Heading(NESTING_DOT.split(name)[-1])
