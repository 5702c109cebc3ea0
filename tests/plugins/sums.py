"""Logs in the shape of each tool's, on twelve sums of which every fourth is answered wrongly."""

import json
from typing import NamedTuple


class Sum(NamedTuple):
    id: int
    question: str
    reference: str
    answer: str
    right: bool


SUMS = [Sum(n, f"{n} plus {n}?", str(2 * n), f"That makes {2 * n + (n % 4 == 0)}.", n % 4 > 0) for n in range(1, 13)]
RUBRIC, CONTEXT = "The total is right.", "Adding a number to itself doubles it."


def counts(table):
    """Verdicts, passes and failed calls."""
    judged = table[table["rater"].isna()] if "rater" in table else table
    return len(judged), int((judged["verdict"] == "pass").sum()), int(judged["verdict"].isna().sum())


def tally(table, column):
    return table[column].value_counts().to_dict()


def said(table):
    return " ".join(table.attrs["notes"] + table.attrs["warnings"])


def reply(text):
    return {"choices": [{"message": {"role": "assistant", "content": [{"type": "text", "text": text}]}}]}


def inspect(era="spans", graders=("lab/judge",), scorer="model_graded_qa"):
    """Of the era "spans", "steps" or "version 1". A grader named lab/easy passes everything."""
    params = {"model": graders[0] if len(graders) == 1 else list(graders)} if scorer.startswith("model_") else {}
    spec = {"task": "sums", "model": "lab/pupil"}
    spec |= {"scorers": [{"name": scorer, "options": params}]} if era == "spans" else {}
    results = {"scorer": {"name": scorer, "params": params}}
    results = results if era == "version 1" else {"scores": [{"name": scorer, "scorer": scorer, "params": params}]}
    return {"eval": spec, "results": results, "samples": [_sample(case, era, graders, scorer) for case in SUMS]}


def _sample(case, era, graders, scorer):
    sample = {"id": case.id, "epoch": 1, "input": case.question, "target": case.reference, "output": reply(case.answer)}
    score = {"value": "C" if case.right else "I", "explanation": "Added it up."}
    if era == "version 1":
        return sample | {"score": score}
    grades = {name: "C" if case.right or name == "lab/easy" else "I" for name in graders}
    calls = [{"event": "model", "model": name, "output": reply(f"GRADE: {grade}")} for name, grade in grades.items()]
    if era == "spans":
        events = [{"event": "span_begin", "id": "s", "type": "scorer", "name": scorer}]
        events += [call | {"span_id": "s"} for call in calls]
    else:
        step = {"event": "step", "type": "scorer", "name": scorer}
        events = [step | {"action": "begin"}, *calls, step | {"action": "end"}]
    return sample | {"scores": {scorer: score}, "events": [{"event": "model", "model": "lab/pupil"}, *events]}


def assertion(passed, kind="llm-rubric", value=RUBRIC, reason="Added it up."):
    return {"pass": passed, "score": int(passed), "reason": reason, "assertion": {"type": kind, "value": value}}


def promptfoo_results(provider="lab:pupil", prompt="{{sum}}", column=0):
    return [
        {
            "promptIdx": column,
            "testIdx": case.id,
            "provider": {"id": provider},
            "prompt": {"raw": case.question, "label": prompt},
            "vars": (given := {"sum": case.question, "context": CONTEXT, "expected": case.reference}),
            "testCase": {"vars": given, "assert": [assertion(True)["assertion"]]},
            "response": {"output": case.answer},
            "gradingResult": {"componentResults": [assertion(case.right)]},
        }
        for case in SUMS
    ]


def promptfoo(results=None):
    return {"results": {"version": 3, "results": results or promptfoo_results(), "stats": {}}}


def promptfoo_version_2():
    new = ("promptIdx", "testIdx", "testCase")
    results = [{name: row[name] for name in row if name not in new} for row in promptfoo_results()]
    cells = [{"text": row["response"]["output"], "gradingResult": row["gradingResult"]} for row in promptfoo_results()]
    body = [{"test": {"vars": row["vars"]}, "outputs": [cell]} for row, cell in zip(results, cells, strict=True)]
    summary = {"version": 2, "results": results, "stats": {}, "table": {"body": body}}
    return {"results": summary, "config": {"defaultTest": {"options": {"provider": "lab:judge"}}}}


def metric(case, name="Correct (GEval)", good=0.9):
    score = good if case.right else round(1 - good, 2)
    return {"name": name, "threshold": 0.5, "success": case.right, "score": score, "evaluationModel": "judge"}


def deepeval(metrics=lambda case: [metric(case)], under="metricsData"):
    cases = [
        {"name": f"test_case_{case.id}", "input": case.question, "actualOutput": case.answer, under: metrics(case)}
        | {"expectedOutput": case.reference, "retrievalContext": [CONTEXT]}
        for case in SUMS
    ]
    return {"testCases": cases, "conversationalTestCases": []}


def deepeval_cache(under="metric_data"):
    def key(case):
        texts = {"input": case.question, "actual_output": case.answer, "expected_output": case.reference}
        return json.dumps(texts | {"retrieval_context": [CONTEXT], "hyperparameters": {"model": "pupil"}})

    entry = {"metric_configuration": {"criteria": RUBRIC}}
    return {
        "test_cases_lookup_map": {key(case): {"cached_metrics_data": [entry | {under: metric(case)}]} for case in SUMS}
    }


def ragas(old=False, **columns):
    names = "question contexts answer ground_truth" if old else "user_input retrieved_contexts response reference"
    return [
        dict(zip(names.split(), (case.question, [CONTEXT], case.answer, case.reference), strict=True))
        | {name: value(case) for name, value in columns.items()}
        for case in SUMS
    ]


def faithful(case):
    return None if case.id == 1 else 0.8 if case.right else 0.2


def assessment(value, by="LLM_JUDGE", who="lab:/judge", name="correct", **more):
    source = {"source_type": by, "source_id": who}
    return {"assessment_name": name, "source": source, "feedback": {"value": value}} | more


def mlflow(assessments=lambda case: [assessment("yes" if case.right else "no")]):
    retrieval = {"mlflow.spanType": '"RETRIEVER"', "mlflow.spanOutputs": json.dumps([{"page_content": CONTEXT}])}
    return [
        {
            "info": {
                "trace_id": f"tr-{case.id}",
                "request_preview": case.question,
                "response_preview": case.answer,
                "assessments": [
                    *assessments(case),
                    {"assessment_name": "expected_response", "expectation": {"value": case.reference}},
                ],
            },
            "data": {"spans": [{"attributes": retrieval}]},
        }
        for case in SUMS
    ]


def mlflow_table():
    columns = ["inputs", "ground_truth", "outputs", "toxicity/v1/score", "right/v1/score", "right/v1/justification"]
    scores = [None if case.id == 1 else 5 if case.right else 1 for case in SUMS]
    data = [[case.question, case.reference, case.answer, 0.01, scores[case.id - 1], "Added it up."] for case in SUMS]
    return {"columns": columns, "data": data}


def section(title, body):
    return f"[The Start of {title}]\n{body}\n[The End of {title}]"


def mt_bench(model="pupil"):
    def prompt(case, turn):
        if turn == 1:
            parts = [section("Reference Answer", case.reference), section("Assistant's Answer", case.answer)]
            return "\n\n".join([f"[Instruction]\n{RUBRIC}\n\n[Question]\n{case.question}", *parts])
        first_turn = f"### User:\n{case.question}\n\n### Assistant A:\n{case.answer}"
        talk = f"{first_turn}\n\n### User:\nSure?\n\n### Assistant A:\nYes."
        return f"<|The Start of Assistant A's Conversation with User|>\n\n{talk}\n\n<|The End of Assistant A's Talk|>"

    return [
        {"question_id": case.id, "model": model, "judge": ["judge", "single-v1" + "-multi-turn" * (turn - 1)]}
        | {"user_prompt": prompt(case, turn), "score": -1 if case.id == 1 else 8.5 if case.right else 2, "turn": turn}
        for case in SUMS
        for turn in (1, 2)
    ]


def both_answers(case, first, second):
    answers = [section("Assistant A's Answer", first), section("Assistant B's Answer", second)]
    return "\n\n".join([f"[User Question]\n{case.question}", *answers])


def mt_bench_pairs():
    """Where the pupil is wrong, the judge takes whichever came first."""
    return [
        {"question_id": case.id, "model_1": "pupil", "model_2": "rival", "judge": ["judge", "pair-v2"], "turn": 1}
        | {"g1_winner": "error" if case.id == 1 else "model_1", "g2_winner": "model_1" if case.right else "model_2"}
        | {"g1_user_prompt": both_answers(case, case.answer, "Pass.")}
        for case in SUMS
    ]


def arena_hard():
    def games(case):
        first = {"user_prompt": both_answers(case, "Pass.", case.answer), "score": "B>>A" if case.right else "A>B"}
        return [first, {"score": None if case.id == 1 else "A>B" if case.right else "A=B"}]

    return [{"question_id": f"q{case.id}", "model": "pupil", "judge": "judge", "games": games(case)} for case in SUMS]


def alpaca_eval(preferences=(2, 2, 2, 1, 2, 2, 2, 1, 0, 1.5, None, 1)):
    return [
        {"instruction": case.question, "output_1": "Pass.", "generator_1": "rival", "output_2": case.answer}
        | {"generator_2": "pupil", "annotator": "judge", "preference": preference}
        for case, preference in zip(SUMS, preferences, strict=True)
    ]


def langfuse_score(case, value=None, source="EVAL", name="Correctness", **more):
    value = (0.9 if case.right else 0.1) if value is None else value
    about = {"id": f"{case.id}{source}{name}{more}", "traceId": f"t{case.id}", "name": name, "source": source}
    return about | {"dataType": "NUMERIC", "value": value, "comment": "Added it up."} | more


def langfuse_scores():
    return {"data": [langfuse_score(case) for case in SUMS], "meta": {"page": 1}}


def langfuse_traces(scores=lambda case: {"scores": [langfuse_score(case)]}):
    return [
        {"id": f"t{case.id}", "timestamp": "2025-01-01", "bookmarked": False, "tags": ["sums"]}
        | {"input": {"question": case.question}, "output": case.answer, **scores(case)}
        for case in SUMS
    ]


def feedback(case, score=None, by="model", key="correct", **more):
    about = {"id": f"{case.id}{by}{key}", "run_id": f"r{case.id}", "key": key, "feedback_source": {"type": by}}
    return about | {"score": float(case.right) if score is None else score} | more


def langsmith_feedback():
    return [feedback(case) for case in SUMS]


def langsmith_runs(n=1):
    return [
        {"id": f"r{case.id}", "reference_example_id": f"e{case.id}", "session_id": "experiment", "run_type": "chain"}
        | {"inputs": {"question": case.question}, "outputs": {"answer": case.answer}}
        | {"feedback_stats": {"correct": {"n": n, "avg": float(case.right)}}}
        for case in SUMS
    ]


def langsmith_frame(inputs="inputs"):
    return [
        {f"{inputs}.question": case.question, "outputs.answer": case.answer, "reference.answer": case.reference}
        | {"error": None, "feedback.correct": case.right, "feedback.exact_match": 0, "example_id": f"e{case.id}"}
        for case in SUMS
    ]


def langsmith_download():
    return [
        {"id": f"e{case.id}", "inputs": json.dumps({"q": case.question}), "outputs": json.dumps({"a": case.answer})}
        | {"reference_outputs": json.dumps({"a": case.reference}), "run": "{}", "status": "success", "error": None}
        | {"latency": 1.5, "tokens": 40, "total_cost": 0.001, "correct": int(case.right)}
        for case in SUMS
    ]


def span(case, name, kind, parent=None, **more):
    ids = {"span_id": f"{case.id}{name}", "root_span_id": f"{case.id}eval", "_xact_id": "1"}
    return (
        ids
        | {"span_parents": parent and [f"{case.id}{parent}"], "span_attributes": {"name": name, "type": kind}}
        | more
    )


def braintrust(more=lambda case: []):
    def trace(case):
        root = {
            "input": case.question,
            "output": case.answer,
            "expected": case.reference,
            "metadata": {"model": "pupil"},
        }
        return [
            span(case, "call", "llm", "Right", metadata={"model": "judge"}),
            span(case, "Right", "score", "eval", scores={"Right": int(case.right)}, metadata={"rationale": "Added."}),
            span(case, "Levenshtein", "score", "eval", scores={"Levenshtein": 0.3}),
            span(case, "eval", "eval", **root, scores={"Right": int(case.right)}),
            *more(case),
        ]

    return {"events": [event for case in SUMS for event in trace(case)]}


def braintrust_rows():
    return [
        {"input": case.question, "output": case.answer, "expected": case.reference, "tags": None}
        | {"scores": json.dumps({"Factuality": 0.6 if case.right else 0})}
        for case in SUMS
    ]
