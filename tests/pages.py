"""Helpers that read a report's text, and the data that its scripts get, without a browser."""

import json
import re
from html import unescape
from pathlib import Path

from adaptnet.experiments.coordinator.runner import Runner
from adaptnet.experiments.engines.interface import EngineOptions
from adaptnet.experiments.results.references import write_report


def write_page(path, title, result):
    """Write the report of a finished run, with its references."""
    with Runner(EngineOptions("local")) as runner:
        write_report(path, title, result, runner, plan=None, show=False)


def text_of(html):
    html = re.sub(r"<(style|script).*?</\1>|</?(strong|span)[^>]*>", "", html, flags=re.DOTALL)
    return " ".join(unescape(re.sub("<[^>]+>", " ", html)).split())


class Page:
    def __init__(self, path):
        path = Path(path)
        self.html = (path / "report.html" if path.is_dir() else path).read_text("utf-8")
        self.text = text_of(self.html)

    def __getitem__(self, topic):
        """Return the first answer on this topic."""
        return text_of(re.search(f"<dt>{topic}</dt><dd>(.*?)</dd>", self.html, re.DOTALL)[1])

    def detailed(self):
        """Return the text of each run that a study shows in detail, by the run's label."""
        parts = self.html.split('<details class="run"><summary>')[1:]
        return {text_of(part.partition("</summary>")[0]): text_of(part) for part in parts}

    def figures(self):
        """Return the kind and the data of each figure, in order."""
        found = re.findall(r'data-kind="(\w+)".*?json">(.*?)</script>', self.html, re.DOTALL)
        return [(kind, json.loads(data)) for kind, data in found]

    def figure(self, kind):
        return next(data for each, data in self.figures() if each == kind)

    def curves(self):
        return {series["label"]: series for series in self.figure("curves")["series"]}


def db(value):
    return f"{value:.1f} dB".replace("-", "−")
