"""A loopback server that speaks OpenAI's protocol or, by the path, another provider's, and misbehaves on request."""

import json
import math
import threading
import time
from dataclasses import dataclass, field
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import protocols


@dataclass
class Fault:
    status: int
    message: str = "it went wrong"
    headers: dict = field(default_factory=dict)
    body: dict | None = None  # sent as it is, whatever the status


@dataclass
class Thought:
    """A reply that takes this many tokens of thinking first, and is cut off at the request's limit."""

    tokens: int
    text: str = "yes"


@dataclass
class Request:
    body: dict
    headers: dict
    time: float
    path: str = ""

    @property
    def config(self):
        return self.body.get("generationConfig") or self.body.get("options") or self.body

    @property
    def choices(self):
        return next(
            (self.config[name] for name in ("n", "candidate_count", "candidateCount") if name in self.config), 1
        )

    @property
    def limit(self):
        names = ("max_tokens", "max_completion_tokens", "max_output_tokens", "maxOutputTokens", "num_predict")
        return next((self.config[name] for name in names if name in self.config), math.inf)

    @property
    def text(self):
        if "prompt" in self.body:
            return self.body["prompt"]
        messages = self.body.get("messages") or self.body.get("input") or self.body["contents"]
        parts = [message.get("content") or message["parts"] for message in messages]
        return "\n".join(part if isinstance(part, str) else json.dumps(part) for part in parts)


class JudgeServer(ThreadingHTTPServer):
    """`answer(request)` gives each choice: a text, a pair of a text and why it ended, a Thought, a Fault, or a
    list of tokens, each a dict of probabilities in which the one that was said comes first."""

    daemon_threads = True
    request_queue_size = 128

    def __init__(self):
        super().__init__(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self.server_port}/v1"
        self.answer = lambda request: "yes"
        self.honours_n = True
        self.delay = 0
        self.requests = []
        self.choices_given = 0
        self.tokens_written = 0
        self.open_calls = 0
        self.most_open_calls = 0
        self.lock = threading.Lock()
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def handle_error(self, request, client_address):
        """A client that was killed, or that gave up, is part of the tests."""

    def reply(self, request):
        if request.path == "/api/show":  # litellm asks Ollama about the model
            return 200, {}, {}
        with self.lock:
            self.requests.append(request)
            answers = [self.answer(request) for _ in range(request.choices if self.honours_n else 1)]
            if isinstance(answers[0], Fault):
                fault = answers[0]
                return fault.status, fault.headers, fault.body or {"error": {"message": fault.message, "type": "error"}}
            self.choices_given += len(answers)
            self.open_calls += 1
            self.most_open_calls = max(self.most_open_calls, self.open_calls)
        time.sleep(self.delay)
        with self.lock:
            self.open_calls -= 1
        thinking = sum(min(answer.tokens, request.limit - 10) for answer in answers if isinstance(answer, Thought))
        answers = [within_limit(answer, request.limit) for answer in answers]
        choices = [choice(index, answer, request.body.get("tools")) for index, answer in enumerate(answers)]
        written = 10 * len(answers) + thinking
        self.tokens_written += written
        return 200, {}, protocols.of(request.path)(request.body.get("model"), choices, 100, written, thinking)


def within_limit(answer, limit):
    if not isinstance(answer, Thought):
        return answer
    return answer.text if answer.tokens + 10 <= limit else ("", "length")


def token_with_logprobs(chances):
    candidates = [{"token": text, "logprob": math.log(chance), "bytes": None} for text, chance in chances.items()]
    return candidates[0] | {"top_logprobs": candidates}


def choice(index, answer, tools):
    if isinstance(answer, list):
        content = [token_with_logprobs(chances) for chances in answer]
        return choice(index, "".join(token["token"] for token in content), tools) | {"logprobs": {"content": content}}
    text, ending = (answer, "stop") if isinstance(answer, str) else answer
    message = {"role": "assistant", "content": text}
    if tools and text.startswith("{"):
        call = {"id": "call", "type": "function", "function": {"name": tools[0]["function"]["name"], "arguments": text}}
        message = {"role": "assistant", "content": None, "tool_calls": [call]}
        ending = "tool_calls"
    return {"index": index, "message": message, "finish_reason": ending}


class Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"
    wbufsize = -1

    def do_POST(self):
        body = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        request_headers = {name.lower(): value for name, value in self.headers.items()}
        status, headers, answer = self.server.reply(Request(body, request_headers, time.monotonic(), self.path))
        content = json.dumps(answer).encode()
        self.send_response(status)
        for name, value in {"Content-Type": "application/json", "Content-Length": len(content), **headers}.items():
            self.send_header(name, str(value))
        self.end_headers()
        self.wfile.write(content)

    def log_message(self, *_):
        pass
