"""adaptnet in a real Jupyter kernel."""

import ast
import contextlib
from pathlib import Path

import nbformat
import numpy as np
import psutil
import pytest
from helpers import ROOT, adaptnet, has_state, is_alive, simulate, small, wait_until
from nbclient import NotebookClient
from nbformat.v4 import new_code_cell, new_notebook
from plugins import Rls

from adaptnet.experiments import Result

RLS_CELL = """
import numpy as np
from adaptnet.experiments import Scenario, run

START = 1e3

def downdate(P, Pu, divisor):
    return P - np.outer(Pu, Pu) / divisor

class Rls:
    own_step = True

    def __init__(self, taps):
        self.P = START * np.eye(taps)

    def update(self, w, u, e):
        Pu = self.P @ u
        divisor = 0.99 + u @ Pu
        self.P = downdate(self.P, Pu, divisor) / 0.99
        return e * Pu / divisor
"""


class Recording(NotebookClient):
    """It keeps each state of a display, where a notebook keeps only the last."""

    def process_message(self, message, cell, index):
        if message["msg_type"] == "update_display_data":
            cell.metadata.setdefault("updates", []).append(message["content"]["data"]["text/html"])
        return super().process_message(message, cell, index)


def shown(cell, form):
    return "".join(output.get("data", {}).get(form, "") for output in cell.outputs)


@pytest.mark.slow
def test_the_example_goes_from_an_idea_to_a_figure_in_under_40_lines():
    notebook = nbformat.read(ROOT / "examples/new_algorithm.ipynb", 4)
    code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert sum(len(cell.source.splitlines()) for cell in code) < 40
    extra = "paper", 'comparison.results["Proposed"]', "figure.axes[0].get_legend().texts"
    notebook.cells += [new_code_cell(source) for source in extra]
    Recording(notebook, timeout=200).execute()

    _, comparing, drawing, exporting = code
    assert "<progress" in comparing.metadata["updates"][0]
    assert "<progress" not in shown(comparing, "text/html")
    assert shown(comparing, "text/html").count("<tr>") == 5
    assert "‡" not in shown(comparing, "text/html") and "†" not in shown(comparing, "text/html")
    assert shown(drawing, "image/png") and Path("msd.pdf").read_bytes().startswith(b"%PDF")
    assert "Proposed &" in exporting.outputs[0].text
    assert not any(output.get("name") == "stderr" for cell in code for output in cell.outputs)
    scenario, result, legend = notebook.cells[-3:]
    assert "name=md-nmsaf" in shown(scenario, "text/html")
    assert len(shown(scenario, "text/plain")) < 400
    assert "Result of Cauchy" in shown(result, "text/html")
    assert "Steady MSD" in shown(result, "text/html")
    assert "Theory of MD-NMSAF" in shown(legend, "text/plain")


@pytest.mark.slow
def test_a_new_protocol_stands_beside_three_rivals_and_silence():
    notebook = nbformat.read(ROOT / "examples/new_protocol.ipynb", 4)
    notebook.cells.append(new_code_cell("print({k: v.tolist() for k, v in points.items()})"))
    NotebookClient(notebook, timeout=300).execute()
    *_, drawing, printing = code = [cell for cell in notebook.cells if cell.cell_type == "code"]
    assert shown(drawing, "image/png") and Path("msd-against-bytes.pdf").exists()
    assert not any(output.get("name") == "stderr" for cell in code for output in cell.outputs)
    points = ast.literal_eval(printing.outputs[0].text)
    ((silent_bytes, silent_db),) = points.pop("Nodes alone")
    assert silent_bytes == 0 and len(points) == 4
    for sent, errors in map(np.transpose, points.values()):
        assert (np.diff(sent) < 0).all() and errors[0] < silent_db - 2


@pytest.mark.slow
def test_a_class_from_a_cell_runs_on_ray_and_resumes_after_its_kernel_is_gone():
    changes = {"samples": 20_000, "trials": 2, "checkpoint_every": 500}
    start = f"""
scenario = Scenario.load("paper-n7").replace({changes} | {{"algorithm.name": Rls}})
run(scenario, "ray", actors=1, out="out")
"""
    client = NotebookClient(new_notebook())
    with contextlib.suppress(RuntimeError), client.setup_kernel():
        kernel = psutil.Process(client.km.provisioner.pid)
        client.kc.execute(RLS_CELL)
        client.kc.execute(start)
        wait_until(lambda: has_state(Path("out")))
        helpers = kernel.children(recursive=True)
        kernel.kill()
    wait_until(lambda: not any(map(is_alive, [kernel, *helpers])))
    assert not Path("out/summary.json").exists()

    done = adaptnet("resume", "out", "--actors", 2)
    assert done.returncode == 0, done.stderr
    result = Result.load("out")
    assert result.summary["engine"]["actors"] == 2 and result.summary["samples"] == 20_000
    expected = simulate(small(changes | {"algorithm.name": Rls}))
    np.testing.assert_allclose(result.weights, expected.weights, rtol=0, atol=1e-9)
    np.testing.assert_allclose(result.curves["msd_db"], expected.curves["msd_db"], atol=1e-6)
