"""The error for an unsupported format names that format, and lists the supported formats."""

import bz2
import io
import pickle
import zipfile

import numpy as np
import pytest
import soundfile
from scipy.io import savemat

from adaptnet.experiments.inputs.networks.clusters import read_clusters
from adaptnet.experiments.inputs.networks.links import read_links
from adaptnet.experiments.inputs.networks.positions import read_positions
from adaptnet.experiments.inputs.networks.topology import read_topology
from adaptnet.experiments.inputs.recordings.reader import RecordingOptions, read_recording
from adaptnet.experiments.inputs.recordings.targets import read_target
from adaptnet.experiments.inputs.tables.matrices import read_matrix
from adaptnet.support.errors import InputError


def recording(path):
    return read_recording(path, None, RecordingOptions())


def written(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def zipped(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("a.csv", "1,2")


READERS = [read_clusters, read_links, read_positions, read_topology, recording, read_matrix]
READERS.append(lambda path: read_target(path, 1, 1))
FILES = [
    ("f.feather", b"ARROW1\x00\x00", "Feather"),
    ("f.xlsx", b"\xd0\xcf\x11\xe0\xa1\xb1", "Excel 97"),
    ("f.npz", written(lambda buffer: np.savez(buffer, a=[1])), "NPZ"),
    ("f.zip", written(zipped), "ZIP"),
    ("f.csv.bz2", bz2.compress(b"1,2"), "gzip"),
    ("f.npy", pickle.dumps([1]), "pickle"),
    ("f.mat", b"# Created by Octave 8\n", "Octave"),
    ("f.csv", b"<!DOCTYPE html>\n<html></html>", "web page"),
    ("f.gexf", b'<?xml version="1.0"?>\n<!-- <a> -->\n<gexf></gexf>', "GEXF"),
    ("f.dot", b"graph g {\n a -- b\n}", "DOT"),
    ("f.txt", b"noise 1 -99 4\ngain 1 2 -70\n", "TOSSIM.*0 to 1"),
    ("f.bin", b"\x01\x00\x00\x00\x07", "binary"),
]


@pytest.mark.parametrize(("name", "content", "named"), FILES, ids=[named for *_, named in FILES])
def test_every_reader_names_the_format(tmp_path, name, content, named):
    (tmp_path / name).write_bytes(content)
    for read in READERS:
        with pytest.raises(InputError, match=f"{name} is .*{named}.*does not read.*CSV.*DataFrame"):
            read(tmp_path / name)


def test_the_content_counts_more_than_the_extension(tmp_path):
    (tmp_path / "array.dat").write_bytes(written(lambda buffer: np.save(buffer, [[1.5, 2]])))
    (tmp_path / "m.dat").write_bytes(written(lambda buffer: savemat(buffer, {"H": [[1.5, 2]]})))
    for name in "array.dat", "m.dat":
        assert read_matrix(tmp_path / name).tolist() == [[1.5, 2]]


def test_gsm_is_read_and_another_codec_is_named(tmp_path):
    tone, path = np.sin(2 * np.pi * 300 * np.arange(3200) / 8000) / 2, tmp_path / "r.wav"
    soundfile.write(path, tone, 8000, "GSM610")
    assert np.corrcoef(recording(path).values[:3200, 0], tone)[0, 1] > 0.95
    path.write_bytes(path.read_bytes().replace(b"\x31\x00\x01\x00", b"\x22\x00\x01\x00", 1))
    with pytest.raises(InputError, match=r"codec 0x0022.*GSM"):
        recording(path)
