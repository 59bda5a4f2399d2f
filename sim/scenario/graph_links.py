"""Turns a GraphML graph into a scenario's links: which node is which, and what a link carries."""

import re
from collections import Counter
from difflib import get_close_matches
from typing import Any

from ...model.channels.topology import FUSION_NODE, sensor_node
from ...model.errors import InputError
from ..files.access import excerpt, listing
from ..files.graphml import Edge, Graph
from ..files.interpretation import Interpretation, counted
from .data_sheet import with_bits_a_cell
from .parsing import parse_value
from .schema import Link, OrthogonalLinks, Radar
from .unit_hints import scale_between
from .validation import parse_table

_KEYS = [name for name in Link.model_fields if name != "between"]
_LIKE_OURS = re.compile(
    r"loss|drop|laten|del[ae]y|cap[ai]|bandw|speed|rate|throughput|bps|queue|buffer|reliab|deliver"
    r"|(?<![a-z])(bw|cap|rtt|per|ber|plr|pdr|prr|etx)(?![a-z])"
)
_MOST_NAMED = 100
_MISSING = "NaN"
"""What igraph writes where an edge has no value."""


def links_of(
    graph: Graph, table: OrthogonalLinks, count: int, meaning: Interpretation, radar: Radar
) -> list[Link]:
    """In the file's order, with one link for each pair of nodes."""
    names = _node_names(graph, table, count, meaning)
    sources = _attribute_sources(graph, table, meaning)
    bundles: dict[frozenset[str], list[tuple[Edge, Link]]] = {}
    for edge in graph.edges:
        if edge.source != edge.target:
            ends = [names[edge.source], names[edge.target]]
            bundles.setdefault(frozenset(ends), []).append((edge, _link(ends, edge, sources)))
    if not bundles:
        raise InputError("every edge is a loop. Join the nodes by their links.")
    if loops := len(graph.edges) - sum(map(len, bundles.values())):
        meaning.facts.append(f"{counted(loops, 'loop')} passed over")
    links, parallel, two_way = [], [], 0
    for bundle in bundles.values():
        ways: dict[bool, list[Link]] = {}
        for edge, link in bundle:
            is_back = edge.is_directed and edge.source != bundle[0][0].source
            ways.setdefault(is_back, []).append(link)
        each_way = [_merged(way, table, radar, sum) for way in ways.values()]
        links.append(_merged(each_way, table, radar, min))
        parallel += [excerpt("–".join(links[-1].between))] * (len(bundle) > len(ways))
        two_way += len(ways) > 1
    if parallel:
        meaning.facts.append(
            f"parallel links merged, with their capacities added: {listing(parallel, 6)}"
        )
    if two_way:
        meaning.facts.append(f"{counted(two_way, 'pair')} of opposite edges merged into the worse")
    return links


def _node_names(
    graph: Graph, table: OrthogonalLinks, count: int, meaning: Interpretation
) -> dict[str, str]:
    """Each node's name in the scenario, by its id."""
    labels = {identity: label.lower() for identity, label in graph.labels.items()}
    roles = [FUSION_NODE, *map(sensor_node, range(count))]
    given = [table.fusion_node, *(table.sensor_nodes or [None] * count)]
    names: dict[str, str] = {}
    for role, wanted in sorted(zip(roles, given, strict=True), key=lambda pair: pair[1] is None):
        key = "backhaul.fusion_node" if role == FUSION_NODE else "backhaul.sensor_nodes"
        found = _find(labels, role if wanted is None else wanted)
        if wanted is None:
            found = [identity for identity in found if identity not in names]
        if len(found) > 1:
            raise InputError(
                f"the nodes with the ids {listing(found)} are all called `{labels[found[0]]}`. "
                f"Choose one by its id in {key}, as in `#{excerpt(found[0])}`."
            )
        if not found and (wanted is not None or role == FUSION_NODE):
            raise InputError(
                f"no node with a link is called `{excerpt(str(wanted or role))}`. Name the nodes "
                f"with backhaul.fusion_node and backhaul.sensor_nodes, by label or id, from: "
                f"{listing(list(graph.labels.values()), 30)}."
            )
        if found and found[0] in names:
            raise InputError(f"{key} names `{excerpt(str(wanted))}`, which is {names[found[0]]}.")
        names |= dict.fromkeys(found, role)
    if missing := [role for role in roles if role not in names.values()]:
        unmatched = f"no node with a link matches {listing(missing, count)}"
        advice = "Name the sensors' nodes with backhaul.sensor_nodes"
        if len(missing) == count:
            raise InputError(f"{unmatched}. {advice}.")
        meaning.doubts.append(f"{unmatched}, so nothing is heard from there. {advice}")
    relays = {identity: label for identity, label in labels.items() if identity not in names}
    uses = Counter([*relays.values(), *roles])
    for identity, label in relays.items():
        is_taken = uses[label] > 1 or (table.sensor_nodes and re.fullmatch(r"s\d+", label))
        name = f"{label}#{identity.lower()}" if is_taken else label
        while is_taken and uses[name]:
            name += "'"
        uses[name] += bool(is_taken)
        names[identity] = name
    if renamed := [names[identity] for identity in relays if names[identity] != relays[identity]]:
        meaning.facts.append(f"told apart by id: {listing(renamed, 6)}")
    return names


def _find(labels: dict[str, str], wanted: str | int) -> list[str]:
    """The ids of the nodes with this label, or else of the one with this id, as in `#4`."""
    name = str(wanted).strip().lower()
    by_label = [identity for identity, label in labels.items() if label == name]
    by_id = [each for each in labels if name in (each.lower(), f"#{each}".lower())]
    return by_label or by_id


def _attribute_sources(
    graph: Graph, table: OrthogonalLinks, meaning: Interpretation
) -> dict[str, str]:
    """The edge attribute behind each of a link's keys."""
    present = list(dict.fromkeys(name for edge in graph.edges for name in edge.attributes))
    given = {key: name.strip().lower() for key, name in (table.graph_attributes or {}).items()}
    for key, name in given.items():
        if key not in _KEYS:
            raise InputError(f"backhaul.graph_attributes has `{key}`: use {', '.join(_KEYS)}.")
        if name not in present:
            raise InputError(
                f"backhaul.graph_attributes names `{excerpt(name)}`, which no edge has. They have "
                f"{listing(present, _MOST_NAMED) or 'no attributes'}."
            )
        if scale_between(name, key) is None:
            raise InputError(
                f"backhaul.graph_attributes gives `{excerpt(name)}` for {key}, whose unit is of "
                "another kind. Give it for another key or, if its name misleads, rename it."
            )
    sources = {key: key for key in _KEYS if key in present and key not in given.values()} | given
    if sources:
        taken = [
            key if key == name else f"{key} from {name}" + f" × {scale:g}" * (scale != 1)
            for key, name in sources.items()
            for scale in [scale_between(name, key)]
        ]
        meaning.facts.append(f"edges give {listing(taken)}")
    ignored = {"edge": [name for name in present if name not in sources.values()], **graph.unread}
    for owner, names in ignored.items():
        if names:
            meaning.facts.append(f"{owner} attributes ignored: {listing(names, _MOST_NAMED)}")
    suspects = [
        name
        for name in ignored["edge"]
        if _LIKE_OURS.search(name) or get_close_matches(name, _KEYS, cutoff=0.8)
    ]
    if suspects and table.graph_attributes is None:
        meaning.doubts.append(
            f"the edges' {listing(suspects)} {'are' if suspects[1:] else 'is'} ignored. Say what "
            f"gives {', '.join(_KEYS)} with backhaul.graph_attributes, as in "
            '{ delay_s = "latency" } if that is in seconds or named as `_ms`, or {} for none'
        )
    return sources


def _link(ends: list[str], edge: Edge, sources: dict[str, str]) -> Link:
    given = {
        key: _number(edge.attributes[name], scale_between(name, key) or 1.0)
        for key, name in sources.items()
        if edge.attributes.get(name, _MISSING) != _MISSING
    }
    try:
        return parse_table(Link, {"between": ends, **given})
    except InputError as error:
        raise InputError(f"edge {excerpt('–'.join(ends))}: {error}") from None


def _number(text: str, scale: float) -> Any:
    try:
        return float(text) * scale
    except ValueError:
        return parse_value(text)


def _merged(links: list[Link], table: OrthogonalLinks, radar: Radar, total: Any) -> Link:
    """With the `total` of the capacities, and the worst delay, loss and queue."""
    if len(links) == 1:
        return links[0]
    merged: dict[str, Any] = {}
    *own, usual = (with_bits_a_cell(each, radar).nats() for each in (*links, table))
    capacities = [usual if nats is None else nats for nats in own]
    if None not in capacities:
        merged["capacity_nats"] = total(capacities)
    for key, worst in (("delay_s", max), ("loss", max), ("queue_bursts", min)):
        values = [getattr(link, key) for link in links]
        merged[key] = worst(getattr(table, key) if value is None else value for value in values)
    return Link(between=links[0].between, **merged)
