"""Runs the monitor of any build."""

import json

from tests.support import monitors, web
from tests.support.waiting import wait_until


class Watch:
    def __init__(self, spawn, program, file, *flags):
        quick = (*monitors.QUICK, *web.FLAGS, "--json")
        self.process = spawn(program, "monitor", file, *quick, *flags)
        self.site = web.Site(self.process)

    def events(self):
        return [json.loads(line) for line in self.process.output]

    def wait_for(self, event, node):
        wait_until(lambda: (event, node) in [(e["event"], e["id"]) for e in self.events()], event)

    def summary(self, condition):
        """/summary.json, once it meets the condition."""

        def fetch():
            response, body = self.site.request("/summary.json")
            return response.status == 200 and condition(found := json.loads(body)) and found

        return wait_until(fetch, "the monitor's summary")


def has_a_name(summary):
    clients = summary["survey"]["clients"]["commonest"]
    return summary["last_crawl"] and any(each["name"] for each in clients)
