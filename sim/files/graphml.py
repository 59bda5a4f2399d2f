"""Reads a network's topology from GraphML."""

import warnings
from dataclasses import dataclass
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...model.errors import InputError
from .access import MAX_DOCUMENT_BYTES, excerpt, read_bytes, reading
from .xml import parse_xml

_NS = "{http://graphml.graphdrawing.org/xmlns}"


@dataclass(frozen=True)
class Edge:
    source: str
    """A node's id, as is `target`."""
    target: str
    is_directed: bool
    attributes: dict[str, str]
    """As written, by their names in lower case."""


@dataclass(frozen=True)
class Graph:
    labels: dict[str, str]
    """Of each node that has an edge, by its id: its label, else its name, else that id."""
    edges: list[Edge]
    """In the file's order, with loops and parallel ones."""
    unread: dict[str, list[str]]
    """The names of the other attributes, for "node" and for "graph"."""


def read_graphml(path: Path) -> Graph:
    import networkx

    with reading(path):
        root = _parse(read_bytes(path, MAX_DOCUMENT_BYTES))
        directed = _flatten(root)
        drawn = {node.get("id"): _drawn_label(node) for node in root.iter(f"{_NS}node")}
        _settle_attributes(root)
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")
                text = ElementTree.tostring(root, encoding="unicode")
                graph: Any = networkx.parse_graphml(text, force_multigraph=True)
        except Exception as error:  # networkx lets through whatever a conversion raises
            raise InputError(
                f"not valid GraphML ({type(error).__name__}: {excerpt(str(error))}). "
                "Correct that, or export the graph again."
            ) from None
    edges = [
        Edge(source, target, directed[number - 1], _texts(data))
        for source, target, number, data in sorted(
            graph.edges(keys=True, data=True), key=lambda edge: edge[2]
        )
    ]
    nodes = {node: _texts(data) for node, data in graph.nodes(data=True) if graph.degree(node)}
    of_nodes = {name: None for data in nodes.values() for name in data}
    return Graph(
        {
            node: data.get("label") or data.get("name") or drawn[node] or node
            for node, data in nodes.items()
        },
        edges,
        {
            "node": [name for name in of_nodes if name not in ("label", "name")],
            "graph": list(_texts(graph.graph)),
        },
    )


def _drawn_label(node: Element) -> str:
    """networkx finds the labels of only some of yEd's shapes, and none of yEd Live's."""
    labels = (each for each in node.iter() if each.tag.endswith(("}NodeLabel", "}Label.Text")))
    return next(((each.text or "").strip() for each in labels), "")


def _texts(data: dict[str, Any]) -> dict[str, str]:
    return {k: text.strip() for k, text in data.items() if isinstance(text, str) and text.strip()}


def _parse(data: bytes) -> Element:
    root = parse_xml(data, "GraphML")
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _NS + element.tag
        for name, value in element.items():
            element.set(name, value.strip())
    if root.tag != f"{_NS}graphml":
        raise InputError("the file is XML, but not GraphML. Export the graph as GraphML.")
    return root


def _flatten(root: Element) -> list[bool]:
    """Leave one directed graph with numbered edges, so that networkx drops and merges none.

    Gives whether each edge was directed.
    """
    graphs = root.findall(f"{_NS}graph")
    if len(graphs) != 1:
        raise InputError(f"the file holds {len(graphs)} graphs. Save exactly one in it.")
    graph = graphs[0]
    if graph.find(f".//{_NS}hyperedge") is not None:
        raise InputError("the graph has a hyperedge. Draw each link between two nodes.")
    nodes, edges = list(graph.iter(f"{_NS}node")), list(graph.iter(f"{_NS}edge"))
    if not edges:
        raise InputError("the graph has no edges. Join the nodes by their links.")
    usual = str(graph.get("edgedefault") == "directed")
    directed = [edge.get("directed", usual).lower() in ("true", "1") for edge in edges]
    known = set()
    for node in nodes:
        name = node.get("id", "")
        if not name or name in known:
            raise InputError(f"the node id `{excerpt(name)}` is empty or repeated. Change it.")
        known.add(name)
        node.attrib = {"id": name}
    for number, edge in enumerate(edges, 1):
        ends = {end: edge.get(end, "") for end in ("source", "target")}
        for end, name in ends.items():
            if name not in known:
                raise InputError(
                    f"the {end} of edge {number}, `{excerpt(name)}`, is no node's id. "
                    "Correct it, or add the node."
                )
        edge.attrib = {"id": str(number), **ends}
    for element in nodes + edges:
        element[:] = element.findall(f"{_NS}data")
    graph.attrib = {"edgedefault": "directed"}
    graph[:] = graph.findall(f"{_NS}data") + nodes + edges
    return directed


def _settle_attributes(root: Element) -> None:
    """Fold the keys' names, and write their defaults into the nodes and edges that lack a value."""
    keys = {key.get("id", ""): key for key in root.findall(f"{_NS}key")}
    defaults: dict[str, str] = {}
    for identity, key in keys.items():
        key.set("attr.name", key.get("attr.name", identity).lower())
        # A value that doesn't fit its declared type matters only if it is used.
        key.set("attr.type", "string")
        if default := key.findtext(f"{_NS}default", "").strip():
            defaults[identity] = default
        key[:] = []
    for data in root.findall(f"{_NS}graph/{_NS}data"):
        if data.get("key") not in keys or len(data):
            root.findall(f"{_NS}graph")[0].remove(data)
    for kind in ("node", "edge"):
        for element in root.findall(f"{_NS}graph/{_NS}{kind}"):
            element[:] = [data for data in element if len(data) or (data.text or "").strip()]
            given = _check_values(element, keys)
            for identity, default in defaults.items():
                key = keys[identity]
                if key.get("for", "all") in (kind, "all") and key.get("attr.name") not in given:
                    ElementTree.SubElement(element, f"{_NS}data", key=identity).text = default
            _check_values(element, keys)


def _check_values(element: Element, keys: dict[str, Element]) -> set[str]:
    """The names of a node's or an edge's values, which must be declared and differ."""
    ends = [element.get(end, "") for end in ("source", "target")]
    owner = excerpt(f"edge {ends[0]} – {ends[1]}" if ends[0] else f"node {element.get('id')}")
    names: set[str] = set()
    for data in element:
        key = keys.get(data.get("key", ""))
        if key is None:
            raise InputError(
                f"{owner} uses the key `{excerpt(data.get('key', ''))}`, which is not declared. "
                "Add its <key> element."
            )
        if len(data):  # yEd's drawing
            continue
        name = key.attrib["attr.name"]
        if name in names:
            raise InputError(f"{owner} has two values for `{excerpt(name)}`. Remove one.")
        names.add(name)
    return names
