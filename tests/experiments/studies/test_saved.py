"""Where ``adaptnet report`` writes its page."""

from pathlib import Path

import pytest
from helpers import simulate, small

from adaptnet.experiments.results.folder import save_in_study


@pytest.mark.parametrize(
    ("out", "written"),
    [
        ("page", "page.html"),
        ("new/mu0.02", "new/mu0.02.html"),
        ("page.html", "page.html"),
        ("page.HTM", "page.HTM"),
        ("page.tmp", "page.tmp"),  # A script may rename its file afterwards.
        ("run", "run/report.html"),
        (".", "report.html"),
    ],
)
def test_the_page_gets_a_name_that_a_browser_opens(cli, out, written):
    save_in_study(Path("run"), simulate(small({"samples": 40, "exchange.every": 0})))
    assert cli("report", "run", "--out", out)[:2] == (0, f"{written}\n")
    assert Path(written).read_text().lower().startswith("<!doctype html>")
    status, _, errors = cli("report", "run", "--out", out)
    assert status == 2 and f"already holds {Path(written).name}" in errors
    assert cli("report", "run", "--out", out, "--force")[0] == 0
