"""Write a graph to a file, or draw it, as the file's name says."""

import os
from typing import Any

from expedition.storage.trial import StoredTrial
from expedition.views.graph_choice import GraphChoice
from expedition.views.graph_files import WRITERS, write_graph
from expedition.views.graphs import chosen_graph
from expedition.views.pictures import canvas
from expedition.views.pictures.graph import draw_graph, picture_size
from expedition.writing.files import output_path


def write_or_draw(trial: StoredTrial, wanted: GraphChoice, out: str | os.PathLike[str], force: bool) -> dict[str, Any]:
    path = output_path(out, [*WRITERS, *canvas.SUFFIXES], force)
    if path.suffix.lower() in canvas.SUFFIXES:
        with canvas.picture(path, force, size=picture_size(trial, wanted)) as [ax]:
            draw_graph(ax, trial, wanted)
        return {"out": str(path)}
    graph = chosen_graph(trial, wanted)
    write_graph(graph, path)
    return {"out": str(path), "nodes": len(graph), "edges": graph.number_of_edges()}
