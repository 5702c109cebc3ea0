"""A reply as each provider sends it, made from OpenAI's choices."""


def of(path):
    ends = {"/messages": anthropic, ":generateContent": gemini, "/responses": responses}
    ends |= {"/api/chat": ollama, "/api/generate": ollama_generate}
    return next((protocol for end, protocol in ends.items() if path.partition("?")[0].endswith(end)), openai)


def openai(model, choices, read, written, thinking):
    usage = {"prompt_tokens": read, "completion_tokens": written, "total_tokens": read + written}
    usage["completion_tokens_details"] = {"reasoning_tokens": thinking}
    return {
        "id": "reply",
        "object": "chat.completion",
        "created": 1,
        "model": model,
        "choices": choices,
        "usage": usage,
    }


def anthropic(model, choices, read, written, thinking):
    text = choices[0]["message"]["content"]
    ending = choices[0]["finish_reason"]
    return {
        "id": "msg",
        "type": "message",
        "role": "assistant",
        "model": model,
        "stop_sequence": None,
        "content": [{"type": "text", "text": text}] if text else [],
        "stop_reason": {"stop": "end_turn", "length": "max_tokens", "content_filter": "refusal"}[ending],
        "usage": {"input_tokens": read, "output_tokens": written},
    }


def gemini(model, choices, read, written, thinking):
    endings = {"stop": "STOP", "length": "MAX_TOKENS", "content_filter": "SAFETY"}
    candidates = []
    for choice in choices:
        candidate = {"index": choice["index"], "finishReason": endings[choice["finish_reason"]]}
        if text := choice["message"]["content"]:
            candidate["content"] = {"role": "model", "parts": [{"text": text}]}
        candidates.append(candidate)
    usage = {"promptTokenCount": read, "candidatesTokenCount": written - thinking, "thoughtsTokenCount": thinking}
    return {"candidates": candidates, "usageMetadata": usage | {"totalTokenCount": read + written}}


def ollama(model, choices, read, written, thinking):
    ended = {"done": True, "done_reason": choices[0]["finish_reason"], "prompt_eval_count": read, "eval_count": written}
    return {"model": model, "created_at": "2026-01-01T00:00:00Z", "message": choices[0]["message"]} | ended


def ollama_generate(model, choices, read, written, thinking):
    reply = ollama(model, choices, read, written, thinking)
    text = reply.pop("message")["content"]
    return reply | {"response": text}


def responses(model, choices, read, written, thinking):
    """OpenAI's Responses API. Each paragraph is a message of its own, and a filtered reply is a refusal."""
    ending = choices[0]["finish_reason"]
    output = []
    for number, text in enumerate(choices[0]["message"]["content"].split("\n\n")):
        part = {"type": "output_text", "text": text, "annotations": []}
        if ending == "content_filter":
            part = {"type": "refusal", "refusal": text}
        message = {"type": "message", "id": f"msg_{number}", "role": "assistant", "status": "completed"}
        output.append(message | {"content": [part]})
    usage = {"input_tokens": read, "output_tokens": written, "total_tokens": read + written}
    usage["output_tokens_details"] = {"reasoning_tokens": thinking}
    reply = {"id": "resp", "object": "response", "created_at": 1, "model": model, "output": output, "usage": usage}
    if ending == "length":
        return reply | {"status": "incomplete", "incomplete_details": {"reason": "max_output_tokens"}}
    return reply | {"status": "completed"}
