"""A simulation of Contiki's Cooja: its motes, where they stand, and who hears whom."""

from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

from ....support.errors import InputError, warn
from ..tables.cells import to_number
from ..tables.ids import check_unique
from ..tables.nesting import check_xml
from .listing import Attributes, Edge, Listing


def parse_cooja(path: Path, text: str) -> Listing:
    check_xml(path, text := text.lstrip())
    root = fromstring(text)
    # Newer files list the motes inside their type, and older ones beside it.
    motes = [(mote, None) for mote in root.iterfind("simulation/mote")]
    typed = [
        (m, kind) for kind in root.iterfind("simulation/motetype") for m in kind.iterfind("mote")
    ]
    if not (motes or typed):
        raise InputError(
            f"{path} is a Cooja simulation with no motes. Check that it is the right file."
        )
    ids, nodes = [], []
    for number, (mote, kind) in enumerate([*motes, *typed], start=1):
        ids.append(mote.findtext("interface_config/id", str(number)).strip())
        name = (
            mote.findtext("motetype_identifier") if kind is None else kind.findtext("description")
        )
        nodes.append(_place(mote) | ({"type": name.strip()} if name else {}))
    check_unique(path, ids)

    medium = root.find("simulation/radiomedium")
    medium = Element("") if medium is None else medium
    ratios = (found.text or "" for found in medium.iter() if "ratio" in found.tag)
    if any(to_number(ratio.strip()) < 1 for ratio in ratios):
        warn(f"{path}: its success ratios below 1 are not used. Set links.loss or links.reach.")
    if edges := [_edge(edge) for edge in medium.iterfind("edge")]:
        return replace(Listing.of(path, ids, nodes, edges), directed=True)
    radius = to_number(medium.findtext("transmitting_range", "").strip())
    return replace(
        Listing.of(path, ids, nodes, []), radius=radius if 0 < radius < 1e300 else None, crs="m"
    )


def _place(mote: Element) -> Attributes:
    point = mote.find("interface_config/pos")
    place = {axis: mote.findtext(f"interface_config/{axis}") for axis in "xyz"}
    known = (
        {axis: value for axis, value in place.items() if value} if point is None else point.attrib
    )
    return {"z": "0"} | known if known else {}


def _edge(edge: Element) -> Edge:
    """A link of the directed-graph medium."""
    sender = edge.findtext("source") or edge.findtext("src", "")
    return sender.strip(), edge.findtext("dest/radio", "").strip(), {}
