"""MT-Bench and Arena-Hard: ratings from 1 to 10, or pairs that were judged in both orders."""

import re
from collections import defaultdict
from typing import Any

import pandas as pd

from llm_judge_lsm.hookspecs import Source, Verdicts, hookimpl

from ..record_fields import Json, as_json, as_messages, pick

HARNESS = "MT-Bench"
ARENA_HARD = "Arena-Hard"
WINNERS = {"model_1": "a", "model_2": "b", "tie": "tie"}
COMPARISONS = {
    **dict.fromkeys(("A>>B", "A>B", "B<A", "B<<A"), "a"),
    **dict.fromkeys(("B>>A", "B>A", "A<B", "A<<B"), "b"),
    **dict.fromkeys(("A=B", "B=A"), "tie"),
}
OTHER_SIDE = {"a": "b", "b": "a", "tie": "tie"}

PLAIN_TEMPLATES = ("single-v1", "single-math-v1")  # their instructions are in the user's prompt
PLAIN_SYSTEM_PROMPT = "You are a helpful assistant."
RATE = 'Rate the assistant\'s last answer from 1 to 10. Explain briefly, and end with a line such as "Rating: [[5]]".'
COMPARE = "Say which assistant's last answer is better. Explain briefly, and end with [[A]], [[B]], or [[C]] for a tie."

SECTION_START = re.compile(r"(?:\[|<\|)The Start of ([^\]|\n]{1,80})(?:\]|\|>)")
SECTION_END = re.compile(r"(?:\[|<\|)The End of [^\]|\n]{1,80}(?:\]|\|>)")
QUESTION = re.compile(r"\[(?:User )?Question\]|<\|User Prompt\|>")
SPEAKER = re.compile(r"^### (User|Assistant [AB]|Reference answer):\n", re.MULTILINE)


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    first = source.first_object
    if "verdict" in first or not {"question_id", "uid"} & first.keys():
        return None
    if {"model_1", "model_2", "g1_winner", "g2_winner"} <= first.keys():
        with source.as_log_of(HARNESS):
            return _table_of_pairs(source.objects)
    if {"model", "games"} <= first.keys():
        with source.as_log_of(ARENA_HARD):
            return _table_of_games(source.objects)
    if _is_a_rating(first):
        with source.as_log_of(HARNESS):
            return _table_of_ratings(source.objects)
    return None


def _is_a_rating(line: Json) -> bool:
    if not {"model", "score"} <= line.keys():
        return False
    return isinstance(line.get("judge"), list) or ("judgment" in line and ("user_prompt" in line or "tstamp" in line))


def _table_of_ratings(lines: list[Json]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS, true_repeats="run gen_judgment.py again on the same answers", ratings=True)
    for line, judge in zip(lines, _judges(lines), strict=True):
        score = Verdicts.score(line["score"])
        verdicts.add(
            _question(line) | _rated_answer(line.get("user_prompt")),
            score if isinstance(score, float) and score >= 0 else None,  # a failed call is -1
            **judge,
            system=line["model"],
            reason=line.get("judgment"),
            call=_call(line, line.get("user_prompt"), RATE) | {"top_rating": 10},
        )
    return verdicts.table()


def _table_of_pairs(lines: list[Json]) -> pd.DataFrame:
    verdicts = Verdicts(HARNESS)
    for line, judge in zip(lines, _judges(lines), strict=True):
        systems = (line["model_1"], line["model_2"])
        if "m1_score" in line:  # each answer was rated alone, and the one outcome is logged twice
            texts = _rated_answer(line.get("g1_user_prompt"))
            outputs = (texts.pop("output"), _rated_answer(line.get("g2_user_prompt"))["output"])
            winner = None if -1 in (line["m1_score"], line["m2_score"]) else WINNERS.get(line["g1_winner"])
            verdicts.add_pair(_question(line), systems, outputs, winner, **judge, **texts)
            continue
        texts, outputs = _compared_answers(line.get("g1_user_prompt"))
        for game, order in (("g1", "ab"), ("g2", "ba")):
            verdicts.add_pair(
                _question(line),
                systems,
                outputs,
                WINNERS.get(line[f"{game}_winner"]),
                **judge,
                **texts,
                order=order,
                reason=line.get(f"{game}_judgment"),
                call=_call(line, line.get(f"{game}_user_prompt"), COMPARE),
            )
    return verdicts.table()


def _table_of_games(lines: list[Json]) -> pd.DataFrame:
    """The baseline is shown first in the first game, and second in the other."""
    all_games = [(line, game or {}) for line in lines for game in line["games"]]
    if not any(game.get("score") in COMPARISONS for _, game in all_games):
        return _table_of_ratings([line | {"score": None} | game for line, game in all_games])
    verdicts = Verdicts(ARENA_HARD)
    for line, judge in zip(lines, _judges(lines), strict=True):
        games = [game or {} for game in line["games"]]
        texts, (baselines_output, models_output) = _compared_answers(_user_prompt(games[0]))
        for game, order in zip(games, ("ba", "ab"), strict=False):
            winner = COMPARISONS.get(game.get("score", ""))
            if winner is not None and order == "ba":
                winner = OTHER_SIDE[winner]
            judgment = game.get("judgment")
            verdicts.add_pair(
                _question(line),
                (line["model"], line.get("baseline") or "baseline"),
                (models_output, baselines_output),
                winner,
                **judge,
                **texts,
                order=order,
                reason=judgment.get("answer") if isinstance(judgment, dict) else judgment,
                call={"messages": as_messages(game.get("prompt")), "meanings": {}, "parameters": {"temperature": 0}},
            )
    verdicts.note("A strong preference counts as one win, so the rate differs from Arena-Hard's own score.")
    return verdicts.table()


def _question(line: Json) -> Json:
    """The turns of one question are items of one case."""
    case = str(pick(line, "question_id", "uid"))
    return {"case": case, "item": f"{case} turn {line['turn']}" if "turn" in line else case}


def _judges(lines: list[Json]) -> list[Json]:
    """The judge of each line. Its templates for each kind of question are rivals only if two meet on one answer."""
    judges = [line["judge"] if isinstance(line.get("judge"), list) else [line.get("judge"), None] for line in lines]
    templates_by_answer = defaultdict(set)
    for line, (model, template) in zip(lines, judges, strict=True):
        templates_by_answer[_question(line)["item"], line.get("model"), line.get("model_1"), model].add(template)
    rivals = any(len(templates) > 1 for templates in templates_by_answer.values())
    return [{"model": model, "prompt": template if rivals else None} for model, template in judges]


def _call(line: Json, user_prompt: Any, instruction: str) -> Json:
    """The log has the system prompt only by name. Where that holds the instructions, ours take their place."""
    plain = isinstance(line.get("judge"), list) and line["judge"][-1] in PLAIN_TEMPLATES
    system = {"role": "system", "content": PLAIN_SYSTEM_PROMPT if plain else instruction}
    messages = as_messages([system, {"role": "user", "content": user_prompt}])
    return {"messages": messages, "meanings": {}, "rebuilt": not plain, "parameters": {"temperature": 0}}


# The question and the answers are logged only within the judge's prompt


def _user_prompt(game: Json) -> Any:
    return game["prompt"][-1]["content"] if game.get("prompt") else game.get("user_prompt")


def _rated_answer(prompt: Any) -> Json:
    """The texts of the one answer that was rated. Under an unknown template, the whole prompt is the output."""
    texts, answers = _split_prompt(prompt)
    if len(answers) != 1:
        return {"output": as_json(prompt)}
    (answer,) = answers
    turns = list(SPEAKER.finditer(answer))
    if not turns or texts["input"]:
        return texts | {"output": answer or "(empty)"}
    earlier_turns = answer[: turns[-1].start()].strip()
    last_turn = answer[turns[-1].end() :].strip()
    return texts | {"input": earlier_turns, "output": last_turn or "(empty)"}


def _compared_answers(prompt: Any) -> tuple[Json, tuple[Any, Any]]:
    """The texts of the question, and the two answers in the order in which they were shown."""
    texts, answers = _split_prompt(prompt)
    if len(answers) != 2:
        return {"input": as_json(prompt)}, (None, None)
    if not texts["input"]:
        texts["input"] = Verdicts.text(_users_turns(answers[0]))
    first, second = (SPEAKER.sub(_without_side, answer) for answer in answers)
    return texts, (first, second)


def _split_prompt(prompt: Any) -> tuple[Json, list[str]]:
    """The input, rubric and reference, and each assistant's section."""
    opening, *titles_and_bodies = SECTION_START.split(as_json(prompt) or "")
    instruction, *question = QUESTION.split(opening, maxsplit=1)
    titles = titles_and_bodies[::2]
    bodies = [SECTION_END.split(body)[0].strip() for body in titles_and_bodies[1::2]]
    sections = list(zip(titles, bodies, strict=True))
    texts = {
        "input": "".join(question).strip() or None,
        "rubric": instruction.replace("[Instruction]", "").strip() or None,
        "reference": Verdicts.text([body for title, body in sections if title.startswith("Reference")]),
    }
    return texts, [body for title, body in sections if title.startswith("Assistant")]


def _users_turns(conversation: str) -> list[str]:
    _, *turns = SPEAKER.split(conversation)
    return [text.strip() for speaker, text in zip(turns[::2], turns[1::2], strict=True) if speaker == "User"]


def _without_side(heading: re.Match[str]) -> str:
    return re.sub(r" [AB]:", ":", heading[0])
