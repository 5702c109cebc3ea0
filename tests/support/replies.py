"""Replies in the style of real judges. Models wrote and labelled them; the parser was not tuned on held_out."""

import json
from pathlib import Path

import llm_judge_lsm as lsm

FOLDER = Path(__file__).parents[1] / "fixtures" / "replies"


def outcomes(path):
    """The replies by how they fared: right, missed, false, or rightly left unread."""
    found = {"right": [], "missed": [], "false": [], "unread": []}
    for case in map(json.loads, path.read_text(encoding="utf-8").split("\n")[:-1]):
        low, _, high = case["scale"].partition("-")
        classes = range(int(low), int(high) + 1) if low.isdigit() else case["scale"].split("/")
        said, right = lsm.parse_reply(case["reply"], classes), case["right"]
        kind = ("right" if said == right else "false") if said else "missed" if right else "unread"
        found[kind].append(case["reply"])
    return found
