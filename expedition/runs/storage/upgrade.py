"""Bring the manifest of an earlier format up to date as it is opened. Nothing is written.

Formats 1 to 6 kept a copy of a corpus, as `corpus-*.txt`, only if it could not be read again. Format 6 also kept the
lines that had been read. `former` says where those are, until the run is resumed or saved in today's format.
"""

from typing import Any

Content = dict[str, Any]


def upgraded(content: Content) -> Content:
    settings = {name: value for name, value in content["settings"].items() if name != "knows_conventions"}
    former = [_former(use, content["files"]) for use in content["corpora"]]
    corpora = [_corpus(use, own, settings) for use, own in zip(content["corpora"], former, strict=True)]
    return {"unicode": {}, **content, "settings": settings, "corpora": corpora, "former": former}


def _former(use: Content, files: Content) -> Content:
    text = use["paths"][0]
    origins = f"origins/{use['first_episode']:010d}.parquet"
    return {"text": text if text in files else None, "origins": origins if origins in files else None}


def _corpus(use: Content, former: Content, settings: Content) -> Content:
    reading = use["reading"] if "reading" in use else {name: use[name] for name in ("encoding", "column")}
    if not settings.get("events"):
        reading = {"prose": False, **reading}  # Without --prose, a file's lines were taken as they were.
    return {
        **{name: use[name] for name in ("first_episode", "sha256", "lines")},
        "paths": use.get("origin", []) if former["text"] else use["paths"],
        "reading": reading,
        "whole": bool(former["text"]),
        "templates": use.get("templates", []),
    }
