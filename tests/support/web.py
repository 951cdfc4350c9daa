"""Reads what `kadgate bootnode --http` serves."""

import html
import http.client
import json
import re
from typing import Any

from tests.support.process import Process
from tests.support.waiting import PATIENCE

FLAGS = ("--http", "127.0.0.1:0")


class Site:
    """The HTTP server of a node that was started with FLAGS."""

    def __init__(self, node: Process) -> None:
        self.port = int(node.wait_for_log(r"status page is at http://.*:(\d+)/")[1])

    def request(self, path: str, method: str = "GET") -> tuple[http.client.HTTPResponse, str]:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=PATIENCE)
        try:
            connection.request(method, path)
            response = connection.getresponse()
            return response, response.read().decode()
        finally:
            connection.close()

    def text(self, path: str) -> str:
        response, body = self.request(path)
        assert response.status == 200, f"{path}: {response.status}"
        return body

    def json(self, path: str) -> Any:
        return json.loads(self.text(path))

    def cards(self) -> dict[str, str]:
        """The status page's cards by title, in order. Each piece of text is followed by " | "."""
        cards = {}
        for section in re.findall(r"<section.*?</section>", self.text("/")):
            title, *texts = (html.unescape(text) for text in re.findall(r">([^<]+)<", section))
            cards[title] = "".join(f"{text} | " for text in texts)
        return cards

    def metrics(self) -> dict[str, float]:
        """By name and labels, as they are written."""
        lines = [line for line in self.text("/metrics").splitlines() if not line.startswith("#")]
        return {name: float(value) for name, value in (line.rsplit(" ", 1) for line in lines)}
