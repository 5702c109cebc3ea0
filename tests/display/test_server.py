"""The commands that serve a page, over real HTTP on loopback."""

import json
import socket
from http.client import HTTPConnection
from pathlib import Path
from urllib.parse import urlsplit

import pandas as pd
import pytest
from simulated import filled_in, one_verdict
from windows import served

import llm_judge_lsm as lsm


@pytest.fixture
def truth(cli):
    log, truth = one_verdict()
    log.to_csv("log.csv", index=False)
    return truth


def fetch(address, body=None, path=None, **headers):
    url = urlsplit(address)
    connection = HTTPConnection(url.netloc)
    connection.request("GET" if body is None else "POST", path or f"/?{url.query}", body, headers)
    response = connection.getresponse()
    return response.status, response.read().decode(), response.headers


def ask(address, action="", state=None, **headers):
    status, text, _ = fetch(address, json.dumps({"action": action, "state": state or {}}), **headers)
    return json.loads(text) if status == 200 else status


def test_only_its_own_page_may_label(truth):
    with served("label", "log.csv") as run:
        address, port = run.address, urlsplit(run.address).port
        state = ask(address)["state"]
        strangers = [{"Origin": "http://other.test"}, {"Origin": "null"}, {"Origin": "http://127.0.0.1:1"}]
        strangers += [{"Host": f"other.test:{port}"}, {"Host": f"localhost.other.test:{port}"}]
        strangers += [{"path": path} for path in ("/", "/?token=", "/?token=%C3%A9", f"/?{urlsplit(address).query}x")]
        assert [ask(address, "answer Pass", state, **stranger) for stranger in strangers] == [403] * len(strangers)
        assert [fetch(address, **stranger)[0] for stranger in strangers] == [403] * len(strangers)
        assert [fetch(address, body)[0] for body in ("", "[]", '{"state": 1}', b"\xff")] == [400] * 4
        assert not Path("gold.csv").exists()
        assert "default-src 'none'" in fetch(address)[2]["Content-Security-Policy"]
        reply = ask(address, "answer Pass", state, Host=f"localhost:{port}", Origin=f"http://localhost:{port}")
        assert "1 of 30" in reply["parts"]["progress"] and len(pd.read_csv("gold.csv")) == 1
    assert run.code == 0 and "corrected with 1 label" in run.printed and "Traceback" not in run.printed
    assert "judge-lsm view log.csv --gold gold.csv" in run.printed


@pytest.mark.slow
def test_labels_go_on_in_our_own_sheet_and_never_into_someones_table(truth):
    sheet = filled_in(lsm.fit("log.csv").sample(10), truth)
    sheet.to_csv("sheet.csv", index=False)
    sheet[["item", "gold"]].set_axis(["id", "human label"], axis=1).to_csv("gold.csv", index=False)
    theirs = Path("gold.csv").read_bytes()
    for given, written, rows in (
        ("sheet.csv", "sheet.csv", 11),
        ("gold.csv", "gold-2.csv", 1),
        ("new.csv", "new.csv", 1),
    ):
        with served("label", "log.csv", "--gold", given) as run:
            ask(run.address, "answer Fail", ask(run.address)["state"])
        assert len(pd.read_csv(written)) == rows and f"--gold {written}" in run.printed
    assert Path("gold.csv").read_bytes() == theirs


def test_what_cannot_work_is_refused_before_a_page_opens(truth, cli):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        code, printed = cli("label", "log.csv", "--port", taken.getsockname()[1])
    assert (code, "Choose another with --port" in printed) == (2, True)
    faults = {"--out=log.csv": "holds the verdicts", "--out=no/gold.csv": "folder does not exist"}
    faults |= {"--target=0": "1 or more", "--port=70000": "no such port", "--out=gold.txt": ".csv"}
    for flag, cause in faults.items():
        code, printed = cli("label", "log.csv", flag)
        assert (code, cause in printed) == (2, True)
