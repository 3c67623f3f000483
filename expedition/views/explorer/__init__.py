"""The explorer: one self-contained page about a run."""

import base64
import gzip
import hashlib
import html
import re
from concurrent.futures import ThreadPoolExecutor
from importlib.resources import files
from pathlib import Path

from expedition.reading.find.folders import PASSAGES
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import notes
from expedition.support.showing.visible import printable
from expedition.support.writing.files import output_path, whole_file
from expedition.views.explorer.data import encoded, page_data

SCRIPTS = (
    "charts.js",
    "split.js",
    "map_canvas.js",
    "map_input.js",
    "map_view.js",
    "place.js",
    "text.js",
    "calendar.js",
    "vocabulary.js",
    "page.js",
    "start.js",
)


def write_explorer(trial: StoredTrial, path: Path, top: int | None, lines: bool | None, force: bool) -> dict[str, int]:
    """Write the page, and return how many concepts it holds and leaves out."""
    own = files(__name__)
    beside_page = output_path(path.with_suffix(PASSAGES), [PASSAGES], force) if lines is None else None
    with ThreadPoolExecutor(2) as beside:
        plotly = beside.submit(_packed_plotly)
        data, passages = page_data(trial, top, lines is not False, beside)
    # A file beside the page is shown only if it was written with it.
    key = passages["key"] = hashlib.sha256(encoded(passages).encode(errors="replace")).hexdigest()[:16]
    data |= {"passages": passages if lines else None, "passagesKey": beside_page and key}
    parts = {
        "title": html.escape(printable(trial.folder.resolve().name)),
        "style": (own / "page.css").read_text("utf-8"),
        "plotly": plotly.result(),
        "script": "".join((own / name).read_text("utf-8") for name in SCRIPTS),
        "data": encoded(data),
    }
    page = re.sub(r"\{\{(\w+)\}\}", lambda match: parts[match[1]], (own / "page.html").read_text("utf-8"))
    with whole_file(path) as unfinished:
        unfinished.write_text(page, "utf-8", errors="backslashreplace")
    shown = f"{sum(map(len, passages['lines'].values())):,} short passages of your text and the names of its files"
    if beside_page:
        with whole_file(beside_page) as unfinished:
            unfinished.write_text(f"window.passages = {encoded(passages)};", "utf-8-sig", errors="backslashreplace")
        notes.info(f"{beside_page} holds {shown}. The page holds none, and shows them while that file lies beside it.")
    elif lines:
        notes.info(f"The page holds {shown}.")
    unused = {"out_of_use": data["outOfUse"]} if trial.remembers else {}
    return {"concepts": len(data["words"] or data["held"][0]), "left_out": data["leftOut"], **unused}


def _packed_plotly() -> str:
    """The page unpacks it when the first chart is drawn."""
    return base64.b64encode(
        gzip.compress((files("plotly") / "package_data" / "plotly.min.js").read_bytes(), 2, mtime=0)
    ).decode()
