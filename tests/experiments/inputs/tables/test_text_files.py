"""Encodings, packing and the limits on size."""

import gzip

import pytest

from adaptnet.experiments.inputs.tables.limits import MAX_FILE_BYTES
from adaptnet.experiments.inputs.tables.reader import read_table
from adaptnet.experiments.inputs.tables.text import read_text
from adaptnet.support.errors import AdaptnetWarning, InputError

CONTENT = "id,name\n1,Bréhat €\n"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_every_form_gives_the_same_text(tmp_path, encoding, newline, pack):
    path = tmp_path / "file"
    path.write_bytes(pack(CONTENT.replace("\n", newline).encode(encoding)))
    assert read_text(path) == CONTENT


def test_windows_1252_is_assumed_with_a_warning(tmp_path):
    path = tmp_path / "file"
    path.write_bytes(CONTENT.encode("cp1252"))
    with pytest.warns(AdaptnetWarning, match="Windows-1252, since line 2"):
        assert read_text(path) == CONTENT


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"\x93NUMPY\x01\x00", "not text"),
        (gzip.compress(b"1,2\n" * 99, mtime=0)[:-9], "gzip"),
        (b"\xff\xfea", "cannot be read as text"),
    ],
)
def test_damaged_files_are_refused(tmp_path, data, cause):
    path = tmp_path / "file"
    path.write_bytes(data)
    with pytest.raises(InputError, match=cause):
        read_text(path)


def test_missing_files_and_folders_are_refused(tmp_path):
    with pytest.raises(InputError, match="does not exist"):
        read_text(tmp_path / "absent")
    with pytest.raises(InputError, match="folder"):
        read_text(tmp_path)


def test_sizes_are_limited(tmp_path, monkeypatch):
    path = tmp_path / "file"
    with path.open("wb") as file:
        file.truncate(MAX_FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit"):
        read_text(path)
    monkeypatch.setattr("adaptnet.experiments.inputs.tables.text.MAX_UNPACKED_BYTES", 1000)
    path.write_bytes(gzip.compress(b"0" * 1001))
    with pytest.raises(InputError, match="when unpacked"):
        read_text(path)


def test_a_column_of_ids_names_no_more_nodes_than_the_limit(tmp_path, monkeypatch):
    (path := tmp_path / "ids.csv").write_text("node,x\na,1\nb,2\nc,3\n")
    table = read_table(path, ["node", "x"])
    monkeypatch.setattr("adaptnet.experiments.inputs.tables.ids.MAX_NODES", 2)
    with pytest.raises(InputError, match="more than 2 nodes"):
        table.ids(0)
