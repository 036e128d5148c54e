"""Recognition of a file's format.

Formats that adaptnet does not read are recognised too, so that the error can name the format
instead of calling the file damaged.
"""

import gzip
import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Literal

import numpy as np

from ....support.errors import InputError, printable
from .paths import extension, split_part

Source = Path | np.ndarray
"""A file, or an array in its place. An array with named fields stands for a DataFrame."""
Kind = Literal["text", "workbook", "npy", "mat", "audio", "frame", "parquet", "netcdf"]

GZIP_MARK = b"\x1f\x8b"
_HEAD_BYTES = 4096
_SOUND_EXTENSIONS = (".wav", ".wave", ".flac", ".aif", ".aiff", ".ogg", ".mp3")
_KIND_BY_EXTENSION: dict[str, Kind] = {".xlsx": "workbook", ".xlsm": "workbook"}
_KIND_BY_EXTENSION |= {".npy": "npy", ".mat": "mat", **dict.fromkeys(_SOUND_EXTENSIONS, "audio")}
_KIND_BY_START: dict[bytes, Kind] = {
    rb"\x93NUMPY.{4,6}\{'descr': \[": "frame",
    rb"\x93NUMPY": "npy",
    rb"PAR1[\x00-\x1f]": "parquet",
    rb"\x89HDF|CDF[\x01\x02\x05]": "netcdf",
    rb"MATLAB \d\.\d MAT-file.{107}(IM|MI)": "mat",
    rb"(RIFF|RF64).{4}WAVE|fLaC[\x00\x80]|OggS\x00|FORM.{4}AIF": "audio",
    rb"PK\x03\x04.*xl/(_rels/workbook\.xml|workbook\.xml|worksheets/\w+\.xml)": "workbook",
}
_UNREAD_BY_START = {
    rb"ARROW1\x00|FEA1\x00": "Arrow or Feather",
    rb"\xd0\xcf\x11\xe0": "an Excel 97–2003 workbook (.xls), or one with a password",
    rb"PK\x03\x04.*opendocument": "an OpenDocument file (.ods)",
    rb"PK\x03\x04.{26}[\w ]+\.npy": "an NPZ archive",
    rb"PK\x03\x04": "a ZIP archive",
    rb"BZh\d1AY|\xfd7zXZ|\x28\xb5\x2f\xfd|7z\xbc\xaf|Rar!\x1a": "compressed, but not with gzip",
    rb".{257}ustar[\x00 ]": "a tar archive",
    rb"\x80[\x02-\x05]": "a Python pickle",
    rb"SQLite format 3\x00": "an SQLite database",
    rb"RD[XAB]\d\n|X\n\x00\x00": "an R data file",
    rb"TDSm.\x00": "LabVIEW's TDMS",
    rb'"TOB[123]"': "Campbell's binary TOB",
    rb"HOBO.{0,8}[\x80-\xff].*\x00": "HOBOware's binary file",
    rb"\x00\x00\x27\x0a": "a shapefile",
    rb"\xd4\xc3\xb2\xa1|\xa1\xb2\xc3\xd4|\x0a\x0d\x0d\x0a.{4}\x4d\x3c": "a packet capture",
    rb"%PDF-\d": "a PDF",
    rb"\x89PNG|\xff\xd8\xff|GIF8[79]a": "a picture",
    rb"\x00.{3}ftyp": "MP4 or M4A",
    rb"version https://git-lfs": "a Git LFS pointer to a file that was not fetched",
}
_XML_START = re.compile(r"<(\?xml|!--|!DOCTYPE|html|gexf|kml|gpx|graphml|simconf)", re.IGNORECASE)
_XML_ROOT = re.compile(r"<(?![?!])(?:[\w.-]+:)?([\w.-]+)")
_XML_NAMES = {"gexf": "GEXF", "kml": "KML", "gpx": "GPX", "html": "a web page", "svg": "SVG"}
_XML_NAMES |= {"graphml": "GraphML", "simconf": "a Cooja simulation"}
_JSON_START = re.compile(r'\[\s*[\[{"\d-]|\{\s*"')
_NO_TABLES = {
    r"^[ \t]*graph\s*\[": "GML",
    r"(?i)^\*vertices\s+\d": "Pajek",
    r'^(strict\s+)?(di)?graph\s*("[^"\n]*"|\w+)?\s*\{': "Graphviz DOT",
    r"^gain\s+\d+\s+\d+\s+-\d": "a TOSSIM topology, with gains in dB and no delivery from 0 to 1",
    r"^\$node_?\(\d+\) set [XY]_": "an ns-2 script",
    r"^\?SNDlib native": "SNDlib's native format",
    r"^nodedef>": "GDF",
    r"^%%MatrixMarket matrix (array|coordinate pattern)": "Matrix Market",
    r"^[A-Z]{2}[A-Z\d]{9}\d{6}[A-Z][A-Z\d]{3}[ -]": "GHCN's fixed-width .dly",
}


class UnreadFormat(InputError):
    """A file is in a format that this key does not accept. The arguments are path and format."""

    def __str__(self) -> str:
        return printable("{} is {}, which adaptnet does not read for this key.".format(*self.args))


@contextmanager
def formats_that_work(formats: str) -> Iterator[None]:
    """Wrap a reader, so that its refusal of a format lists the ``formats`` that it accepts."""
    try:
        yield
    except UnreadFormat as error:
        way_out = (
            "Alternatively, read it in Python and give a pandas DataFrame in place of the file."
        )
        raise InputError(f"{error} Convert it to one of these: {formats}. {way_out}") from None


def describe(source: Source) -> str:
    """Return the name by which messages refer to ``source``."""
    if isinstance(source, np.ndarray):
        return "the DataFrame" if source.dtype.names else "the array"
    return str(source)


def kind_of(path: Source) -> Kind:
    """Return the kind of a file, judged by its first bytes, or else by its extension."""
    if isinstance(path, np.ndarray):
        return "frame" if path.dtype.names else "npy"
    head = _head(path)
    for start, kind in _KIND_BY_START.items():
        if re.match(start, head, re.DOTALL):
            return kind
    kind = _KIND_BY_EXTENSION.get(extension(path), "text")
    if not (kind == "workbook" and head.startswith(b"PK") and b"opendocument" not in head):
        refuse_other_binary(path, head)
    if kind == "mat" and head.startswith(b"# Created by Octave"):
        raise UnreadFormat(path, "in Octave's text format (save -v7 writes MATLAB's)")
    return kind


def refuse_other_binary(path: Path, data: bytes) -> None:
    """Refuse ``data`` if it starts like a binary format that no reader accepts."""
    for start, name in _UNREAD_BY_START.items():
        if re.match(start, data[:_HEAD_BYTES], re.DOTALL):
            raise UnreadFormat(path, name)


def document_format(text: str) -> str | None:
    """Return the format's name if a text is a document such as XML or JSON, and otherwise None."""
    start = text[:_HEAD_BYTES].lstrip()
    if _XML_START.match(start):
        root = _XML_ROOT.search(re.sub(r"(?s)<!--.*?-->", "", text[: 16 * _HEAD_BYTES]))
        name = root[1].lower() if root else "?"
        return _XML_NAMES.get(name, f"XML of the kind <{name}>")
    if _JSON_START.match(start) and text[-_HEAD_BYTES:].rstrip().endswith(("]", "}")):
        return "JSON"
    found = (name for mark, name in _NO_TABLES.items() if re.search(mark, start, re.MULTILINE))
    return next(found, None)


def _head(path: Path) -> bytes:
    """Return the first bytes of a file, unpacked if it is gzipped.

    If the file cannot be read, return no bytes. The file's reader reports the problem later.
    """
    file, _ = split_part(path)
    try:
        if not file.is_file():
            return b""
        with file.open("rb") as stream:
            is_packed = stream.peek().startswith(GZIP_MARK)
            return (gzip.open(stream) if is_packed else stream).read(_HEAD_BYTES)
    except (OSError, EOFError, zlib.error):
        return b""
