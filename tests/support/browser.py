"""Debian's Chromium, driven through WebDriver."""

import json
import urllib.request
from typing import Any

from tests.support.process import Process
from tests.support.waiting import PATIENCE


class Browser(Process):
    def __init__(self) -> None:
        super().__init__("chromedriver", "--port=0")
        port = self.wait_for_output(r"successfully on port (\d+)")[1]
        self._url = f"http://127.0.0.1:{port}/session"
        flags = ["--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage"]
        wanted = {"goog:chromeOptions": {"args": flags}, "goog:loggingPrefs": {"browser": "SEVERE"}}
        self._url += "/" + self._call("", capabilities={"alwaysMatch": wanted})["sessionId"]

    def __exit__(self, *_: object) -> None:
        self._call("", "DELETE")
        super().__exit__()

    def open(self, url: str) -> None:
        self._call("/url", url=url)

    def evaluate(self, expression: str) -> Any:
        return self._call("/execute/sync", script=f"return {expression}", args=[])

    def text(self, selector: str) -> str:
        return str(self.evaluate(f"document.querySelector({selector!r}).innerText"))

    def count(self, selector: str) -> int:
        return int(self.evaluate(f"document.querySelectorAll({selector!r}).length"))

    def errors(self) -> list[str]:
        return [entry["message"] for entry in self._call("/se/log", type="browser")]

    def _call(self, path: str, method: str = "POST", **body: Any) -> Any:
        request = urllib.request.Request(self._url + path, json.dumps(body).encode(), method=method)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=PATIENCE) as response:
            return json.load(response)["value"]
