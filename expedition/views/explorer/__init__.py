"""The explorer: one self-contained page about a run."""

import html
import re
from importlib.resources import files
from pathlib import Path

from expedition.showing.visible import printable
from expedition.storage.trial import StoredTrial
from expedition.views.explorer.data import encoded, page_data
from expedition.writing.files import whole_file

SCRIPTS = ("charts.js", "split.js", "map_canvas.js", "map_input.js", "map_view.js", "page.js")


def write_explorer(trial: StoredTrial, path: Path, top: int | None = None) -> dict[str, int]:
    """Write the page, and return how many concepts it holds and leaves out."""
    from plotly.offline import get_plotlyjs

    own = files(__name__)
    data = page_data(trial, top)
    parts = {
        "title": html.escape(printable(trial.folder.resolve().name)),
        "style": (own / "page.css").read_text("utf-8"),
        "plotly": get_plotlyjs(),
        "script": "".join((own / name).read_text("utf-8") for name in SCRIPTS),
        "data": encoded(data),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], (own / "page.html").read_text("utf-8"))
    with whole_file(path) as unfinished:
        unfinished.write_text(page, "utf-8")
    unused = {"out_of_use": data["outOfUse"]} if trial.remembers else {}
    return {"concepts": len(data["words"] or data["held"][0]), "left_out": data["leftOut"], **unused}
