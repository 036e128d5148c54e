"""Every way of saving a table gives the clean file's result, in every reader."""

import contextlib

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from adaptnet.experiments.inputs.networks.clusters import read_clusters
from adaptnet.experiments.inputs.networks.links import read_links
from adaptnet.experiments.inputs.networks.positions import read_positions
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.experiments.inputs.recordings.targets import read_target
from adaptnet.experiments.inputs.tables.matrices import read_matrix
from adaptnet.support.errors import AdaptnetWarning, InputError


def edges(path):
    return sorted(map(sorted, read_topology(path).edges))


def places(path):
    positions = read_positions(path)
    return dict(zip(positions.ids, positions.coordinates.tolist(), strict=True))


def deliveries(path):
    links = read_links(path)
    return sorted(zip(links.senders, links.receivers, links.delivery, strict=True))


def signals(path):
    return read_recording(path, ["1", "2"], RecordingOptions()).values.tolist()


def target(path):
    return read_target(path, 1, 3).tolist()


CASES = {
    "edges": (edges, "source,target\na,b\nb,c\nc,d", [["a", "b"], ["b", "c"], ["c", "d"]]),
    "positions": (places, "id,x,y\n007,1.5,2\n8,-3.25,4.5", {"007": [1.5, 2], "8": [-3.25, 4.5]}),
    "clusters": (read_clusters, "node,cluster\n1,east\n2,west", {"1": "east", "2": "west"}),
    "links": (deliveries, "src,dst,pdr\n1,2,0.5\n2,3,0.25", [("1", "2", 0.5), ("2", "3", 0.25)]),
    "wide": (signals, "time,2,1\n0,1.5,2.5\n0.5,3.5,4.5", [[2.5, 1.5], [4.5, 3.5]]),
    "long": (
        signals,
        "time,node,value\n0,1,2.5\n0,2,1.5\n1,2,3.5\n1,1,4.5",
        [[2.5, 1.5], [4.5, 3.5]],
    ),
    "target": (target, "tap,coefficient\n1,0.25\n0,-1.5", [[-1.5, 0.25, 0]]),
}


def each_line(change):
    return lambda text: "\n".join(change(n, line) for n, line in enumerate(text.split("\n")))


FORMS = {
    "clean": str,
    "semicolons": lambda text: text.replace(",", ";"),
    "tabs": lambda text: text.replace(",", "\t"),
    "spaces": lambda text: text.replace(",", "   "),
    "padded": lambda text: text.replace(",", " , "),
    "decimal commas": lambda text: text.replace(",", ";").replace(".", ","),
    "decimal commas and spaces": lambda text: text.replace(",", " ").replace(".", ","),
    "sep line": lambda text: "sep=|\n" + text.replace(",", "|"),
    "title": lambda text: "Survey 7 of the second floor\n\n" + text,
    "metadata": lambda text: "Exported,2024-01-01\nBy,someone\n\n" + text,
    "comments": lambda text: '# a "note, here\n' + text.replace("\n", "\n# more\n", 1),
    "header in a comment": lambda text: text if text.startswith("time,2") else "# " + text,
    "empty rows": lambda text: text.replace("\n", "\n\n") + "\n,,\n",
    "upper case": each_line(lambda n, line: line if n else line.upper()),
    "quotes": each_line(lambda n, line: '"' + line.replace(",", '","') + '"'),
    "final separator": each_line(lambda n, line: line + ","),
    "index": each_line(lambda n, line: f"{n - 1 if n else ''},{line}"),
    "reversed": each_line(lambda n, line: ",".join(reversed(line.split(",")))),
}


@pytest.mark.parametrize("case", CASES)
@pytest.mark.parametrize("form", FORMS)
def test_text_forms(tmp_path, case, form):
    read, text, expected = CASES[case]
    path = tmp_path / "table.csv"
    path.write_text(FORMS[form](text))
    assert read(path) == expected


@pytest.mark.parametrize("case", CASES)
def test_workbooks(tmp_path, case):
    read, text, expected = CASES[case]
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Data")
    sheet.append(["A title"])
    for line in text.split("\n"):
        sheet.append([None, *(float(cell) if "." in cell else cell for cell in line.split(","))])
    book.save(tmp_path / "table.xlsx")
    assert read(tmp_path / "table.xlsx") == expected


def test_skipped_rows_are_counted(tmp_path):
    path = tmp_path / "table.csv"
    path.write_text("Title\n1.5,2\n# note\n3,4\nTotal,6\n")
    with pytest.warns(AdaptnetWarning, match="skipped 3 .* line 1, 3, 5"):
        assert read_matrix(path).tolist() == [[1.5, 2], [3, 4]]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("1,2\n\n3,x\n", "line 3: 'x' in column 2"),
        ("1,2\n3,inf\n", "line 2: 'inf'"),
        (",2.5\n3.5,4\n", "line 1: ''"),
        ("1,2\n3,4\n5\n", "line 3: 1 cell"),
        ("1,2\n3,4\n5,6,7\n", "line 3: 3 cell"),
        ('1,2\n3,"4\n5,6\n', "line 2.*quotes"),
        ("1,5;2,5\n3.5;4,5\n", "line 2: '3.5' has a different decimal mark"),
        (
            "1,234\t2\n3\t4\n",
            "line 1: '1,234' has a comma that may mark either decimals or thousands",
        ),
        ("# nothing\n", "no rows"),
    ],
)
def test_errors_name_the_line_and_the_cause(tmp_path, text, cause):
    path = tmp_path / "table.csv"
    path.write_text(text)
    with pytest.raises(InputError, match=f"table.csv.*{cause}"):
        read_matrix(path)


WORDS = ["", "0", "1", "2", "2.5", "-1", "a", "x", "y", "id", "time", "node", "src", "dst", "pdr"]
WORDS += ["tap", "value", "#", '"', "nan", "1e999", "2024-01-01", "12:00", "Total", "channel"]


@settings(max_examples=150, deadline=None, derandomize=True, database=None)
@given(st.lists(st.lists(st.sampled_from(WORDS), max_size=4), max_size=5), st.sampled_from(",; "))
def test_any_table_is_read_or_refused(tmp_path_factory, rows, separator):
    path = tmp_path_factory.getbasetemp() / "any.csv"
    path.write_text("\n".join(map(separator.join, rows)))
    for read in (edges, places, read_clusters, read_links, signals, target, read_matrix):
        with contextlib.suppress(InputError):
            read(path)
