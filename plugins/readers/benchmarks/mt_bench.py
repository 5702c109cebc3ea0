"""MT-Bench and Arena-Hard: ratings from 1 to 10, or pairs that were judged in both orders."""

from collections import defaultdict
from typing import Any

import pandas as pd

from llm_judge_lsm import hookimpl
from llm_judge_lsm.hookspecs import Source

from ..common.files import first_object, objects, parsed
from ..common.sheet import Sheet
from ..common.values import Json, as_messages, as_score, pick
from . import prompts
from .pairs import MIRRORED, Pairs

HARNESS, ARENA_HARD = "MT-Bench", "Arena-Hard"
WINNERS = {"model_1": "a", "model_2": "b", "tie": "tie"}
COMPARISONS = {"A>>B": "a", "A>B": "a", "B<A": "a", "B<<A": "a", "A=B": "tie", "B=A": "tie"} | dict.fromkeys(
    ("B>>A", "B>A", "A<B", "A<<B"), "b"
)

PLAIN_TEMPLATES, PLAIN_SYSTEM = ("single-v1", "single-math-v1"), "You are a helpful assistant."
RATE = 'Rate the assistant\'s last answer from 1 to 10. Explain briefly, and end with a line such as "Rating: [[5]]".'
COMPARE = "Say which assistant's last answer is better. Explain briefly, and end with [[A]], [[B]], or [[C]] for a tie."


@hookimpl
def judge_lsm_read(source: Source) -> pd.DataFrame | None:
    first = first_object(source)
    if "verdict" in first or not {"question_id", "uid"} & first.keys():
        return None
    if {"model_1", "model_2", "g1_winner", "g2_winner"} <= first.keys():
        return parsed(source, HARNESS, _pairs, list(objects(source)))
    if {"model", "games"} <= first.keys():
        return parsed(source, ARENA_HARD, _games, list(objects(source)))
    as_logged = isinstance(first.get("judge"), list) or ("judgment" in first and {"user_prompt", "tstamp"} & set(first))
    if {"model", "score"} <= first.keys() and as_logged:
        return parsed(source, HARNESS, _ratings, list(objects(source)))
    return None


def _ratings(lines: list[Json]) -> pd.DataFrame:
    sheet = Sheet(HARNESS, "run gen_judgment.py again on the same answers", rated=True)
    for line, judge in zip(lines, _judges(lines), strict=True):
        score = as_score(line["score"])
        sheet.add(
            **_question(line) | prompts.single(line.get("user_prompt")) | judge,
            system=line["model"],
            score=score if isinstance(score, float) and score >= 0 else None,
            reason=line.get("judgment"),
            call=_request(line, line.get("user_prompt"), RATE) | {"top_rating": 10},
        )
    return sheet.table()


def _pairs(lines: list[Json]) -> pd.DataFrame:
    pairs = Pairs(HARNESS)
    for line, judge in zip(lines, _judges(lines), strict=True):
        systems, shown = (line["model_1"], line["model_2"]), _question(line) | judge
        if "m1_score" in line:  # each answer was rated alone, and the one outcome is logged twice
            first, second = (prompts.single(line.get(f"{game}_user_prompt")) for game in ("g1", "g2"))
            verdict = None if -1 in (line["m1_score"], line["m2_score"]) else WINNERS.get(line["g1_winner"])
            pairs.add(systems, (first.pop("output"), second["output"]), verdict, **shown, **first)
            continue
        columns, outputs = prompts.pair(line.get("g1_user_prompt"))
        for game, order in (("g1", "ab"), ("g2", "ba")):
            verdict, reason = WINNERS.get(line[f"{game}_winner"]), line.get(f"{game}_judgment")
            call = _request(line, line.get(f"{game}_user_prompt"), COMPARE)
            pairs.add(systems, outputs, verdict, call, **shown, **columns, order=order, reason=reason)
    return pairs.table()


def _games(lines: list[Json]) -> pd.DataFrame:
    """The baseline is shown first in the first game, and second in the other."""
    games = [(line, game or {}) for line in lines for game in line["games"]]
    if not any(game.get("score") in COMPARISONS for _, game in games):
        return _ratings([line | {"score": None} | game for line, game in games])
    pairs = Pairs(ARENA_HARD)
    for line, judge in zip(lines, _judges(lines), strict=True):
        columns, outputs = prompts.pair(_user_prompt(line["games"][0] or {}))
        for game, order in zip(line["games"], ("ba", "ab"), strict=False):
            said, reason = COMPARISONS.get((game or {}).get("score", "")), (game or {}).get("judgment")
            pairs.add(
                (line["model"], line.get("baseline") or "baseline"),
                (outputs[1], outputs[0]),
                MIRRORED.get(str(said), said) if order == "ba" else said,
                {"messages": as_messages((game or {}).get("prompt")), "meanings": {}, "parameters": {"temperature": 0}},
                **_question(line) | judge | columns,
                order=order,
                reason=reason.get("answer") if isinstance(reason, dict) else reason,
            )
    pairs.notes.append("A strong preference counts as one win, so the rate differs from Arena-Hard's own score.")
    return pairs.table()


def _request(line: Json, user_prompt: Any, instruction: str) -> Json:
    """The log has the system prompt only by name. Where that holds the instructions, ours take their place."""
    plain = isinstance(line.get("judge"), list) and line["judge"][-1] in PLAIN_TEMPLATES
    system = {"role": "system", "content": PLAIN_SYSTEM if plain else instruction}
    messages = as_messages([system, {"role": "user", "content": user_prompt}])
    return {"messages": messages, "meanings": {}, "rebuilt": not plain, "parameters": {"temperature": 0}}


def _user_prompt(game: Json) -> Any:
    return game["prompt"][-1]["content"] if game.get("prompt") else game.get("user_prompt")


def _question(line: Json) -> Json:
    """The turns of one question are items of one case."""
    case = str(pick(line, "question_id", "uid"))
    return {"case": case, "item": f"{case} turn {line['turn']}" if "turn" in line else case}


def _judges(lines: list[Json]) -> list[Json]:
    """A judge has a template for each kind of question. They are rivals only where two meet on one answer."""
    named = [line["judge"] if isinstance(line.get("judge"), list) else [line.get("judge"), None] for line in lines]
    templates = defaultdict(set)
    for line, (model, template) in zip(lines, named, strict=True):
        templates[_question(line)["item"], line.get("model"), line.get("model_1"), model].add(template)
    rivals = any(len(own) > 1 for own in templates.values())
    return [{"model": model, "prompt": template if rivals else None} for model, template in named]
