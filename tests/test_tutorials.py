"""Each tutorial runs in a shell as it is written, and prints what its ``text`` blocks show."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest
from helpers import PROGRAM, ROOT, blocks_to_run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "product"),
    [("site-to-firmware", "firmware/node.c"), ("idea-to-figure", "learning-curves.pdf")],
)
def test_a_tutorial_runs_in_a_shell_and_prints_what_it_shows(name, product):
    # The first block, which installs adaptnet, ends by copying these files.
    shutil.copytree(ROOT / "examples/machine-hall", ".", dirs_exist_ok=True)
    path = os.pathsep.join([str(Path(PROGRAM).parent), os.environ["PATH"]])
    printed, shown = "", []
    for language, block in blocks_to_run(ROOT / f"docs/tutorials/{name}.md"):
        if language == "sh":
            done = subprocess.run(
                ["bash", "-ec", f"exec 2>&1\n{block}"],
                env=os.environ | {"PATH": path},
                stdout=subprocess.PIPE,
                text=True,
            )
            assert done.returncode == 0, done.stdout
            printed = " ".join(done.stdout.split())
        elif language == "text":
            shown += block.splitlines()
            for line in block.splitlines():
                pattern = ".*".join(map(re.escape, " ".join(line.split()).split("…")))
                assert re.search(pattern, printed), f"{line!r} is not in {printed!r}"
    assert len(shown) > 10 and Path(product).stat().st_size > 1000
