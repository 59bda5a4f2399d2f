"""Network topologies from GraphML."""

import re
import warnings
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

from ...model.errors import InputError
from .access import MAX_DOCUMENT_BYTES, excerpt, read_bytes, reading
from .text import decode

_NS = "{http://graphml.graphdrawing.org/xmlns}"
_NUMBERS = {"int": int, "integer": int, "long": int, "float": float, "double": float}


def read_graphml(path: Path) -> list[tuple[str, str, dict[str, Any]]]:
    """The edges as (source, target, attributes), in the file's order, parallel ones included.

    A node goes by its label, else its name, else its id. Attribute names are in lower case.
    """
    import networkx

    with reading(path):
        root = _parse(read_bytes(path, MAX_DOCUMENT_BYTES))
        _flatten(root)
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
        names = _node_names(graph)
        edges = sorted(graph.edges(keys=True, data=True), key=lambda edge: edge[2])
        return [
            (names[source], names[target], {k: v for k, v in data.items() if v not in ("", None)})
            for source, target, _, data in edges
        ]


def _parse(data: bytes) -> Element:
    declared = re.match(rb"\s*<\?xml[^>]*encoding\s*=\s*[\"']([\w.-]+)", data)
    code_page = declared[1].decode() if declared else "cp1252"
    # A declaration that is legible as ASCII is wrong if it says UTF-16.
    text = decode(data, "cp1252" if code_page.lower().startswith("utf") else code_page)
    if re.search(r"<!(DOCTYPE|ENTITY)", text, re.IGNORECASE):
        raise InputError("a DOCTYPE or an entity is not accepted. Remove it: GraphML needs none.")
    text = re.sub(r"\A\s*<\?xml\s[^>]*>", lambda found: "\n" * found[0].count("\n"), text)
    try:
        root = ElementTree.fromstring(text)
    except ElementTree.ParseError as error:
        raise InputError(
            f"not well-formed XML ({error}). Correct that, or export the graph again as GraphML."
        ) from None
    for element in root.iter():
        if not element.tag.startswith("{"):
            element.tag = _NS + element.tag
        for name, value in element.items():
            element.set(name, value.strip())
    if root.tag != f"{_NS}graphml":
        raise InputError("the file is XML, but not GraphML. Export the graph as GraphML.")
    return root


def _flatten(root: Element) -> None:
    """Leave one directed graph with numbered edges, so that networkx drops and merges none."""
    graphs = root.findall(f"{_NS}graph")
    if len(graphs) != 1:
        raise InputError(f"the file holds {len(graphs)} graphs. Save exactly one in it.")
    graph = graphs[0]
    if graph.find(f".//{_NS}hyperedge") is not None:
        raise InputError("the graph has a hyperedge. Draw each link between two nodes.")
    nodes, edges = list(graph.iter(f"{_NS}node")), list(graph.iter(f"{_NS}edge"))
    if not edges:
        raise InputError("the graph has no edges. Join the nodes by their links.")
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
    graph[:] = nodes + edges


def _settle_attributes(root: Element) -> None:
    """Fold the keys' names, and write their defaults into the nodes and edges that lack a value."""
    keys = {key.get("id", ""): key for key in root.findall(f"{_NS}key")}
    defaults: dict[str, str] = {}
    for identity, key in keys.items():
        key.set("attr.name", key.get("attr.name", identity).lower())
        key.set("attr.type", key.get("attr.type", "string").lower())
        if default := key.findtext(f"{_NS}default", "").strip():
            defaults[identity] = default
        key[:] = []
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
    """Trim a node's or an edge's values, check their types, and return their names."""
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
        name, kind = key.attrib["attr.name"], key.attrib["attr.type"]
        if name in names:
            raise InputError(f"{owner} has two values for `{excerpt(name)}`. Remove one.")
        names.add(name)
        data.text = (data.text or "").strip()
        try:
            _NUMBERS.get(kind, str)(data.text)
        except ValueError:
            raise InputError(
                f"{owner} has `{excerpt(data.text)}` for `{excerpt(name)}`, whose type is {kind}. "
                "Write a plain number, with a decimal point and the type double for a fraction."
            ) from None
    return names


def _node_names(graph: Any) -> dict[str, str]:
    """The name of each node that has an edge, by its id."""
    owners: dict[str, str] = {}
    for identity, data in graph.nodes(data=True):
        if not graph.degree(identity):
            continue
        labels = (str(data[key]).strip() for key in ("label", "name") if data.get(key) is not None)
        name = next(filter(None, labels), identity)
        if name in owners:
            raise InputError(
                f"nodes {excerpt(owners[name])} and {excerpt(identity)} are both called "
                f"`{excerpt(name)}`. Give each node its own label."
            )
        owners[name] = identity
    return {identity: name for name, identity in owners.items()}
