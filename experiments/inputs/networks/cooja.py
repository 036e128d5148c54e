"""Reading the motes, their positions and their links from a simulation file of Contiki's Cooja."""

from dataclasses import replace
from pathlib import Path
from xml.etree.ElementTree import Element, fromstring

import numpy as np

from ....support.errors import InputError, warn
from ..record import decide
from ..tables.cells import to_number
from ..tables.ids import check_unique
from ..tables.limits import check_xml
from .listing import Attributes, Edge, Listing


def parse_cooja(path: Path, text: str) -> Listing:
    check_xml(path, text := text.lstrip())
    root = fromstring(text)
    # Newer files list the motes inside their mote type, and older files list them beside it.
    motes = [(m, m.findtext("motetype_identifier")) for m in root.iterfind("simulation/mote")]
    for kind in root.iterfind("simulation/motetype"):
        motes += [(mote, kind.findtext("description")) for mote in kind.iterfind("mote")]
    if not motes:
        raise InputError(f"{path} is a Cooja simulation with no motes. Check the file.")
    ids = [m.findtext("interface_config/id", str(n)).strip() for n, (m, _) in enumerate(motes, 1)]
    nodes = [_place(mote) | ({"type": name.strip()} if name else {}) for mote, name in motes]
    check_unique(path, ids)

    medium = root.find("simulation/radiomedium")
    medium = Element("") if medium is None else medium
    ratios = (found.text or "" for found in medium.iter() if "ratio" in found.tag)
    if any(to_number(ratio.strip()) < 1 for ratio in ratios):
        warn(f"{path}: its success ratios below 1 are not used. Set links.loss or links.reach.")
    if edges := [_edge(edge) for edge in medium.iterfind("edge")]:
        return replace(Listing.of(path, ids, nodes, edges), directed=True)
    radius = to_number(medium.findtext("transmitting_range", "").strip())
    if (model := (medium.text or "").strip().rpartition(".")[2]) == "LogisticLoss":
        _name_path_loss(path, medium, radius)
    elif model and not model.startswith(("UDGM", "DirectedGraph")):
        warn(f"{path}: the losses of {model} are not used. Set links.loss or links.reach.")
    listing = Listing.of(path, ids, nodes, [])
    return replace(listing, radius=radius if 0 < radius < 1e300 else None, crs="m")


@np.errstate(all="ignore")
def _name_path_loss(path: Path, medium: Element, radius: float) -> None:
    """Warn that the medium LogisticLoss is not applied, and give the keys that approximate it.

    In that medium the signal falls to the receiver's sensitivity at the transmitting range, and
    half of the packets arrive where the signal is at the inflection point.
    """
    names = "rx_sensitivity", "rssi_inflection_point", "path_loss_exponent", "awgn_sigma"
    settings = map(medium.findtext, names, ("-100", "-92", "3", "3"))
    faint, half, exponent, sigma = np.array(list(map(to_number, settings)))
    keys = f"links.reach = {radius * 10 ** ((faint - half) / (10 * exponent)):.3g}, "
    keys += f"links.path_loss_exponent = {exponent:g} and links.shadowing_db = "
    # The shadowing includes the spread of the logistic curve.
    keys += f"{np.hypot(sigma, np.pi / 3**0.5):.2g}"
    rival = "the path loss of its medium LogisticLoss, which delivers almost nothing at that range"
    decide(path, "loss", f"zero within {radius:g} m", keys, rival)


def _place(mote: Element) -> Attributes:
    point = mote.find("interface_config/pos")
    place = {axis: mote.findtext(f"interface_config/{axis}") for axis in "xyz"}
    known = {axis: at for axis, at in place.items() if at} if point is None else point.attrib
    return {"z": "0"} | known if known else {}


def _edge(edge: Element) -> Edge:
    """Return a link of Cooja's directed-graph medium."""
    sender = edge.findtext("source") or edge.findtext("src", "")
    return sender.strip(), edge.findtext("dest/radio", "").strip(), {}
