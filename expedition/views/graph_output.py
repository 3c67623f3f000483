"""Write a graph to a file, or draw it, as the file's name says."""

import os
from typing import Any

from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError
from expedition.support.pictures import canvas
from expedition.support.pictures.fitting import Size
from expedition.support.writing.files import output_path
from expedition.support.writing.tables import TABLE_SUFFIXES
from expedition.views.graph_choice import GraphChoice
from expedition.views.graph_files import WRITERS, write_edges, write_graph
from expedition.views.graphs import chosen_graph
from expedition.views.pictures.graph import draw_graph, picture_size


def write_or_draw(
    trial: StoredTrial, wanted: GraphChoice, out: str | os.PathLike[str], force: bool, size: Size
) -> dict[str, Any]:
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
