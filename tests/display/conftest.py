import json
import os
import socket
import subprocess
import sys
import time

import pytest


@pytest.fixture
def lab(tmp_path):
    pytest.importorskip("jupyterlab")
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    (settings := tmp_path / "settings/@jupyterlab/apputils-extension").mkdir(parents=True)
    (settings / "notification.jupyterlab-settings").write_text(json.dumps({"fetchNews": "false"}))
    folders = [
        "JUPYTER_CONFIG_DIR",
        "JUPYTER_DATA_DIR",
        "JUPYTER_RUNTIME_DIR",
        "JUPYTERLAB_WORKSPACES_DIR",
        "IPYTHONDIR",
    ]
    env = {name: str(tmp_path / ".jupyter") for name in folders} | {
        "JUPYTERLAB_SETTINGS_DIR": str(tmp_path / "settings")
    }
    options = [
        f"--port={port}",
        "--ip=127.0.0.1",
        "--no-browser",
        "--IdentityProvider.token=test",
        "--expose-app-in-browser",
    ]
    options += ["--LabApp.news_url=", "--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    options += ["--LabApp.extension_manager=readonly"]
    if os.geteuid() == 0:
        options.append("--allow-root")
    with subprocess.Popen([sys.executable, "-m", "jupyterlab", *options], cwd=tmp_path, env=os.environ | env) as server:
        try:
            while server.poll() is None and not is_open(port):
                time.sleep(0.2)
            yield f"http://127.0.0.1:{port}/doc/tree/%s?token=test"
        finally:
            server.terminate()


def is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0
