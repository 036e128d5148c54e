"""Reading the topology, which says which nodes are neighbours."""

from pathlib import Path

import networkx as nx
import numpy as np
from scipy import sparse

from ....network.generators import pairs_within
from ....support.errors import InputError, warn
from ..record import decide, given, skip
from ..tables.arrays import holds_array
from ..tables.cells import column_key, is_words
from ..tables.ids import IdColumn, distinct_ids
from ..tables.reader import TABLE_FORMATS
from ..tables.recognition import Source, describe, formats_that_work
from ..tables.table import Table
from .coordinates import Units
from .graph_formats import DOCUMENT_FORMATS, read_document
from .listing import Edge, Listing
from .pairs import PAIR_COLUMNS, Square, pair_columns, read_pairs
from .positions import find_positions, set_positions


@formats_that_work(f"{DOCUMENT_FORMATS}; or an edge list or a matrix in {TABLE_FORMATS}")
def read_topology(
    file: Source,
    variable: str | None = None,
    id_column: IdColumn | None = None,
    units: Units = None,
    with_positions: bool = True,
    directed: bool | None = None,
) -> nx.Graph | nx.DiGraph:
    """Read a simple graph from an edge list, an adjacency matrix or a document such as GraphML.

    By default the graph is ``directed`` only if the file says so, or a matrix has a one-way link.
    Nodes keep their attributes, and have a ``position`` in metres if all of them have coordinates.
    """
    name, listing = describe(file), _read_listing(file, variable, bool(directed))
    if not listing.nodes:
        raise InputError(f"{name} has no nodes. Check that it is the right file.")
    if not listing.has_ids:
        raise InputError(
            f'{name} is not a node-link graph, because it has no "edges" or "links". If it lists '
            "positions, give it as network.positions, with network.radius or network.nearest."
        )
    attributes = listing.attribute_names()
    if id_column and (place := id_column.place_among(attributes)) is not None:
        ids = (node.get(attributes[place], key) for key, node in listing.nodes.items())
        listing = listing.renamed(name, ids)
    positions = find_positions(name, listing, units) if with_positions or listing.radius else None
    directed = listing.directed if directed is None else directed and not listing.is_mutual
    decide(name, "edges", "one-way" if directed else "two-way", "network.directed")
    graph = nx.DiGraph() if directed else nx.Graph()
    graph.add_nodes_from(listing.nodes.items())
    links = [(source, target) for source, target, _ in listing.edges if source != target]
    graph.add_edges_from(links)
    loops, repeats = len(listing.edges) - len(links), len(links) - graph.number_of_edges()
    if loops or repeats:
        warn(f"{name}: dropped {repeats} repeated edge(s) and {loops} self loop(s).")

    if listing.radius and positions is not None:
        pairs = np.array(list(graph))[pairs_within(positions, listing.radius)]
        graph.add_edges_from(np.concatenate([pairs, pairs[:, ::-1]]).tolist())
    elif not listing.edges and positions is not None:
        warn(
            f"{name} gives no edges and no radio range. To link its nodes by distance, give it as "
            "network.positions, with network.radius or network.nearest."
        )
    set_positions(graph, positions)
    return graph


def _lists_edges(listing: Listing) -> bool:
    """Return whether a JSON list that looks like a list of nodes is really a list of edges."""
    ends = {*map(column_key, listing.attribute_names())} & {*PAIR_COLUMNS}
    return bool(given("columns")) or len(ends) > 1


def _read_listing(file: Source, variable: str | None, is_directed: bool) -> Listing:
    text, listing = read_document(file)
    if listing and (listing.has_ids or not _lists_edges(listing)):
        return listing
    if isinstance(table := read_pairs(file, variable, text), Square):
        return _from_matrix(table)
    if holds_array(file) and (table.width != 2 or (table.matrix() % 1).any()):
        mend = "Give a square matrix, or two columns of node numbers."
        raise InputError(f"{table.source} is {len(table)} × {table.width}. {mend}")
    return _from_pairs(*pair_columns(table, "one pair of nodes a row", is_directed))


def _from_matrix(matrix: Square) -> Listing:
    """List a link from the row's node to the column's node for each entry above zero."""
    ids, weights = matrix.nodes, matrix.entries.data
    matrix.refuse(weights < 0, "cannot be in an adjacency matrix. Write 1 for a link, 0 for none.")
    if len(np.unique(weights)) > 1 or (weights % 1).any():
        key = f'network.combination_file = "{Path(matrix.name).name}"'
        rival = "meant as combination weights too, which are not used here"
        decide(matrix.name, "matrix", "a link for each entry above zero", key, rival)
    linked = matrix.entries.tocsr() > 0
    directed = (linked != linked.T).nnz > 0
    rows, columns = (linked if directed else sparse.triu(linked)).nonzero()
    edges: list[Edge] = [(ids[i], ids[j], {}) for i, j in zip(rows, columns, strict=True)]
    return Listing({id: {} for id in ids}, edges, directed, is_mutual=not directed)


def _from_pairs(table: Table, source: int, target: int) -> Listing:
    """List an edge for each row. A row with only one id adds that node and no edge."""
    sources, targets = table.ids(source), table.ids(target, gaps=True)
    mentions = [name for pair in zip(sources, targets, strict=True) for name in pair if name]
    if lone := targets.count(""):
        warn(f"{table.source}: {lone} row(s) name only one node, and add no edge.")
    if table.width > 2:
        skip(table.source, f"{table.width - 2} column(s)", mend="Every row is an edge.")
    first = mentions[:2]
    may_be_header = table.header is None and len(table) > 2 and all(map(is_words, first))
    if may_be_header and set(first).isdisjoint(mentions[2:]) and given("header_row") is None:
        line, choice = table.lines[0], f"an edge, though {' and '.join(first)} appear nowhere else"
        table.decide(f"row on line {line}", choice, f"header_row = {line}", "a header")
    edges: list[Edge] = [(a, b, {}) for a, b in zip(sources, targets, strict=True) if b]
    return Listing({name: {} for name in distinct_ids(table.source, mentions)}, edges)
