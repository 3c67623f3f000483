"""Write a graph as GraphML, GEXF, JSON, DOT or a table, or draw it. A node gains a `label`, its visible text."""

import json
import re
from pathlib import Path
from typing import Any

import networkx as nx

from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError
from expedition.support.pictures import canvas
from expedition.support.pictures.fitting import Size
from expedition.support.showing.visible import escape, visible
from expedition.support.writing.files import PathLike, output_path, whole_file
from expedition.support.writing.tables import TABLE_SUFFIXES, write_table
from expedition.views.graphs import GraphChoice, chosen_graph
from expedition.views.pictures.graph import draw_graph, picture_size

_NOT_IN_XML = re.compile("[\x00-\x08\x0a-\x1f\ufffe\uffff]")


def write_or_draw(trial: StoredTrial, wanted: GraphChoice, out: PathLike, force: bool, size: Size) -> dict[str, Any]:
    path = output_path(out, [*WRITERS, *TABLE_SUFFIXES, *canvas.SUFFIXES], force)
    if path.suffix.lower() in canvas.SUFFIXES:
        with canvas.picture(path, force, usual=picture_size(trial, wanted), size=size) as [ax]:
            draw_graph(ax, trial, wanted)
        return {"out": str(path)}
    if size is not None:
        raise ExpeditionError("--size is for a picture: leave it out, or give --out a .png, .svg or .pdf")
    graph = chosen_graph(trial, wanted)
    (write_graph if path.suffix.lower() in WRITERS else write_edges)(graph, path)
    return {"out": str(path), "nodes": len(graph), "edges": graph.number_of_edges()}


def write_graph(graph: nx.DiGraph, path: Path) -> None:
    """Labels are added to `graph` itself, since copying a large one is slow."""
    for _, node in graph.nodes(data=True):
        if "label" not in node:
            node["label"] = visible(node["text"])
    with whole_file(path) as unfinished:
        WRITERS[path.suffix.lower()](graph, unfinished)


def write_edges(graph: nx.DiGraph, path: Path) -> None:
    """A table with a row for each edge: its ends, their texts and any kinds, and its own attributes."""
    table = nx.to_pandas_edgelist(graph)
    ends = {
        f"{end}_{name}": table[end].map(values)
        for name in ("text", "kind")
        if (values := nx.get_node_attributes(graph, name))
        for end in ("source", "target")
    }
    write_table([table.assign(**ends)[["source", "target", *ends, *sorted(table.columns[2:])]]], path)


def _for_xml(graph: nx.DiGraph) -> nx.DiGraph:
    """XML 1.0 cannot hold control characters in any form, so they are spelled as in the label."""
    for _, node in graph.nodes(data=True):
        node["text"] = _NOT_IN_XML.sub(lambda match: escape(match[0]), node["text"][:])
        node["label"] = str(node["label"])
        if "items" in node:  # XML's attributes are no lists.
            node["items"] = json.dumps(node["items"])
    nx.set_edge_attributes(graph, nx.get_edge_attributes(graph, "probability"), "weight")  # Gephi draws by weight.
    return graph


def _write_graphml(graph: nx.DiGraph, path: Path) -> None:
    nx.write_graphml_xml(_for_xml(graph), path)


def _write_gexf(graph: nx.DiGraph, path: Path) -> None:
    """On Gephi's timeline, a concept lasts from its birth to the trial's end. An edge comes with its later end."""
    if born := nx.get_node_attributes(graph, "episode"):
        graph.graph["mode"] = "dynamic"
        end = float(graph.graph["episodes"])
        for id_, node in graph.nodes(data=True):
            node.update(start=float(born[id_]), end=end)
        for source, target, edge in graph.edges(data=True):
            edge.update(start=float(max(born[source], born[target])), end=end)
    nx.write_gexf(_for_xml(graph), path)


def _write_json(graph: nx.DiGraph, path: Path) -> None:
    path.write_text(json.dumps(nx.node_link_data(graph, edges="edges")), "utf-8")


def _write_dot(graph: nx.DiGraph, path: Path) -> None:
    with path.open("w", encoding="utf-8") as file:
        file.write("digraph concepts {\n")
        for id_, node in graph.nodes(data=True):
            # Graphviz reads both backslash escapes and HTML entities in a label.
            label = node["label"].replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
            numbers = "".join(f", {name}={node[name]}" for name in ("count", "episode", "kind") if name in node)
            file.write(f'  {id_} [label="{label}"{numbers}];\n')
        for source, target, edge in graph.edges(data=True):
            attributes = "".join(f'{name}="{value!r}", ' for name, value in edge.items())
            file.write(f"  {source} -> {target} [{attributes}penwidth={0.3 + 6 * edge['probability']:.2f}];\n")
        file.write("}\n")


WRITERS = {".graphml": _write_graphml, ".gexf": _write_gexf, ".json": _write_json, ".dot": _write_dot}
