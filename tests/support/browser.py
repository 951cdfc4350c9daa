"""Debian's Chromium, driven through WebDriver."""

import json
import urllib.request
from typing import Any

from tests.support.process import Process
from tests.support.waiting import PATIENCE


class Browser(Process):
    def __init__(self, *flags: str) -> None:
        super().__init__("chromedriver", "--port=0")
        port = self.wait_for_output(r"successfully on port (\d+)")[1]
        self._url = f"http://127.0.0.1:{port}/session"
        flags += ("--headless", "--no-sandbox", "--disable-gpu", "--disable-dev-shm-usage")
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

    def click(self, selector: str) -> None:
        """As a person does, so that the page may use the clipboard."""
        self._call(self._element(selector) + "/click")

    def paste(self) -> str:
        """What Ctrl+V puts into a new text field."""
        self.evaluate("void document.body.append(document.createElement('textarea'))")
        self._call(self._element("textarea") + "/value", text="\ue009v")
        pasted = self.evaluate("document.querySelector('textarea').value")
        self.evaluate("document.querySelector('textarea').remove()")
        return str(pasted)

    def set_width(self, width: int) -> None:
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": False}
        self._call("/goog/cdp/execute", cmd="Emulation.setDeviceMetricsOverride", params=screen)

    def errors(self) -> list[str]:
        return [entry["message"] for entry in self._call("/se/log", type="browser")]

    def _element(self, selector: str) -> str:
        (element,) = self._call("/element", using="css selector", value=selector).values()
        return f"/element/{element}"

    def _call(self, path: str, method: str = "POST", **body: Any) -> Any:
        request = urllib.request.Request(self._url + path, json.dumps(body).encode(), method=method)
        direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with direct.open(request, timeout=PATIENCE) as response:
            return json.load(response)["value"]
