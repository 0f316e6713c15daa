"""The viewer in a real JupyterLab. `make jupyter` installs that, and runs this."""

import json
import os
import socket
import subprocess
import sys
import time

import pytest
from playwright.sync_api import expect

pytest.importorskip("jupyterlab")
CELLS = ["import linklab\nlinklab.view(linklab.run('greedy', 'grid:3x3'))", "print('line\\n' * 200)"]


@pytest.fixture
def address(tmp_path):
    cells = [
        {"cell_type": "code", "source": source, "metadata": {}, "outputs": [], "execution_count": None}
        for source in CELLS
    ]
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3"}}
    notebook = {"cells": cells, "metadata": kernel, "nbformat": 4, "nbformat_minor": 4}
    (tmp_path / "run.ipynb").write_text(json.dumps(notebook))
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    flags = [f"--port={port}", "--ip=127.0.0.1", "--IdentityProvider.token=test", "--LabApp.news_url=None"]
    flags += ["--LabApp.extension_manager=readonly", "--no-browser", "--allow-root"]
    folders = dict.fromkeys(("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR"), str(tmp_path / "home"))
    with subprocess.Popen(
        [sys.executable, "-m", "jupyterlab", *flags], cwd=tmp_path, env=os.environ | folders
    ) as server:
        try:
            for _ in range(300):
                with socket.socket() as probe:
                    if not probe.connect_ex(("127.0.0.1", port)):
                        break
                time.sleep(0.1)
            yield f"http://127.0.0.1:{port}/lab/tree/run.ipynb?token=test"
        finally:
            server.terminate()


def test_the_view_plays_in_a_notebook_which_scrolls_past_it(browser, address):
    tab = browser.new_page()
    tab.goto(address)
    tab.get_by_text("| Idle").wait_for()
    tab.get_by_role("menuitem", name="Run", exact=True).click()
    tab.locator(".lm-Menu [data-command='runmenu:run-all']").click()
    page, notebook = tab.frame_locator(".jp-OutputArea iframe"), tab.locator(".jp-WindowedPanel-outer")
    tab.locator(".jp-OutputArea").get_by_text("line line").wait_for(state="attached")
    notebook.evaluate("it => it.scrollTo(0, 0)")
    page.get_by_role("button", name="Next", exact=True).click()
    expect(page.locator("#moment")).to_contain_text("Round 1 of")
    page.locator("#canvas").hover()
    before = notebook.evaluate("it => it.scrollTop")
    tab.mouse.wheel(0, 300)
    tab.wait_for_function(f"() => document.querySelector('.jp-WindowedPanel-outer').scrollTop > {before}")
