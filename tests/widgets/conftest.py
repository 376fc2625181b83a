import json
import os
import secrets
import shutil
import subprocess
import sys
import time
import urllib.request
from contextlib import ExitStack, contextmanager, suppress

import pytest


@contextmanager
def jupyter_lab(folder, home):
    """A JupyterLab of its own on loopback, serving `folder`. Yields its address and token."""
    settings = home / "settings" / "@jupyterlab" / "apputils-extension"
    settings.mkdir(parents=True, exist_ok=True)
    (settings / "notification.jupyterlab-settings").write_text('{"fetchNews": "false"}')
    places = {
        "JUPYTER_CONFIG_DIR": "config",
        "JUPYTER_DATA_DIR": "data",
        "JUPYTER_RUNTIME_DIR": "runtime",
        "JUPYTERLAB_SETTINGS_DIR": "settings",
        "JUPYTERLAB_WORKSPACES_DIR": "workspaces",
        "IPYTHONDIR": "ipython",
    }
    token = secrets.token_hex(16)
    environment = os.environ | {name: str(home / place) for name, place in places.items()}
    options = [
        "--no-browser",
        "--allow-root",
        "--ip=127.0.0.1",
        "--port=0",
        "--expose-app-in-browser",
    ]
    options += ["--LabApp.extension_manager=readonly", "--LabApp.news_url=None"]
    options += ["--LabApp.check_for_updates_class=jupyterlab.NeverCheckForUpdate"]
    with (home / "lab.log").open("w") as log:
        server = subprocess.Popen(
            [sys.executable, "-m", "jupyterlab", *options],
            cwd=folder,
            env=environment | {"JUPYTER_TOKEN": token},
            stdout=log,
            stderr=log,
        )
    address = None
    try:
        deadline = time.monotonic() + 120
        while address is None:
            assert server.poll() is None and time.monotonic() < deadline, (
                home / "lab.log"
            ).read_text()
            time.sleep(0.2)
            with suppress(StopIteration, ValueError):
                address = json.loads(next(home.glob("runtime/jpserver-*.json")).read_text())["url"]
        yield address, token
    finally:
        with suppress(OSError, ValueError, subprocess.TimeoutExpired):  # Stop its kernels too.
            request = urllib.request.Request(f"{address}api/shutdown?token={token}", method="POST")
            urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request, timeout=10)
            server.wait(20)
        server.kill()
        server.wait()


@pytest.fixture
def lab(tmp_path):
    """Opens a notebook of a folder in Chromium: returns the page and the addresses it asked for."""
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        pytest.skip("needs Chromium on the PATH")
    from playwright.sync_api import sync_playwright

    with ExitStack() as stack:

        def open_notebook(folder, notebook):
            address, token = stack.enter_context(jupyter_lab(folder, tmp_path / "jupyter"))
            playwright = stack.enter_context(sync_playwright())
            offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
            browser = playwright.chromium.launch(
                executable_path=chromium, args=[offline, "--no-proxy-server"]
            )
            stack.callback(browser.close)
            page, requests = browser.new_page(viewport={"width": 1500, "height": 1100}), []
            page.set_default_timeout(120_000)
            page.on("request", lambda request: requests.append(request.url[:200]))
            page.on("websocket", lambda socket: requests.append(socket.url))
            page.goto(f"{address}lab/tree/{notebook}?token={token}")
            return page, requests

        yield open_notebook
