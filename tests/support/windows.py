"""Two ways to use a screen: through a widget's messages, and as the command serves it."""

import html
import json
import queue
import re
import signal
import subprocess
import sys
from contextlib import contextmanager
from types import SimpleNamespace

import pandas as pd


class Window:
    """Does what the widget's script does, with no browser."""

    def __init__(self, widget):
        self.widget, self.state, self.parts, self.notice = widget, {}, {}, ""
        self.set()

    def set(self, action="", **values):
        self.widget.send = (replies := queue.Queue()).put
        self.widget._handle_custom_msg({"action": action, "state": self.state | {"page": ""} | values}, [])
        reply = replies.get(timeout=120)
        self.parts |= reply["parts"]
        self.state, self.notice = reply["state"], reply["notice"]
        return self

    def press(self, key, **values):
        return self.set(re.search(f'data-action="([^"]*)" data-key="{key}"', self.html)[1], **values)

    def exported(self):
        """The file is written to the working folder."""
        return pd.read_csv(re.search(r"to (.*\.csv)", self.set("export").notice)[1], index_col="item")

    def caught_up(self):
        return self.set("catch up")

    @property
    def html(self):
        return "\n".join(self.parts.values())

    def text(self, part=None):
        return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", self.parts[part] if part else self.html)).split())

    @property
    def tabs(self):
        return re.findall(r'role="tab"[^>]*>(\w+)<', self.html)

    @property
    def cards(self):
        return [html.unescape(item) for item in re.findall(r'class="top"><b>(.*?)</b>', self.parts["view"])]

    @property
    def charts(self):
        return charts_in(self.parts["view"])

    @property
    def item(self):
        return json.loads(self.state["item"])[1]


def charts_in(page):
    """The rows of each."""
    specs = map(json.loads, re.findall(r"data-spec='(.*?)'", page))
    return [[row for rows in spec["datasets"].values() for row in rows] for spec in specs]


@contextmanager
def served(*args):
    """Gives the `address`, and after Ctrl-C what was `printed` and the exit `code`."""
    line = [sys.executable, "-m", "llm_judge_lsm", *map(str, args), "--no-browser"]
    with subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        run = SimpleNamespace(printed=process.stdout.readline(), address=process.stdout.readline().strip())
        try:
            assert run.address.startswith("http://127.0.0.1:"), run.printed
            yield run
        finally:
            process.send_signal(signal.SIGINT)
            run.printed, run.code = run.printed + process.stdout.read(), process.wait()
