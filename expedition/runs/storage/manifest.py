"""A run folder's manifest: what the trial is, how far it has got, and which files hold it."""

import dataclasses
import hashlib
import json
import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from expedition.reading.options import Reading, given
from expedition.runs.storage.settings import MAX_ID, Settings
from expedition.runs.storage.upgrade import upgraded
from expedition.support.errors import ExpeditionError, whole
from expedition.support.version import __version__

FORMAT_VERSION = 7
MANIFEST = "manifest.json"
HELD_OUT = "held-out.txt"
_FILE_NAME = re.compile(r"(log/|lines/|origins/)?\w[\w-]*\.(parquet|txt)")
_TRIAL_NAME = re.compile(r"(condition-[0-9]+/)?trial-[0-9]+")


@dataclass
class CorpusUse:
    """A corpus, read from `first_episode` until the next one takes over."""

    first_episode: int
    sha256: str  # of its lines, so the same however they were saved
    lines: int
    paths: list[str]  # absolute. Empty if it came from no files.
    reading: Reading
    stamp: str = ""  # a hash of the files' names, sizes and times, if this release read them
    whole: bool = True  # If not, the run is an old one, and its copy may lack lines.
    replaces: bool = False  # It is the corpus before it, grown.
    carried: int = 0  # lines of documents that came from earlier paths
    templates: list[str] = field(default_factory=list)  # all that the run has made, the oldest first

    def __post_init__(self) -> None:
        self.first_episode = whole("first_episode", self.first_episode, 1, MAX_ID)
        self.lines = whole("lines", self.lines, 1)
        self.reading = given(self.reading)
        if not all(isinstance(text, str) for text in [self.sha256, *self.paths, *self.templates]):
            raise ExpeditionError("a corpus's hash, paths and templates must be text")

    @property
    def copy(self) -> str:
        """The file of a run folder that holds its lines."""
        return f"lines/corpus-{self.first_episode:010d}.parquet"


@dataclass
class Manifest:
    settings: Settings
    planned_episodes: int
    corpora: list[CorpusUse]
    episodes: int = 0
    files: dict[str, str] = field(default_factory=dict)  # name: SHA-256
    unicode: dict[str, str] = field(default_factory=dict)  # as `unicode_versions` gave it when the trial began
    # Only in an old run, as it was opened: for each corpus, the files from which `old_copies.py` makes its copy.
    former: list[dict[str, Any]] = field(default_factory=list)

    @property
    def finished(self) -> bool:
        return self.episodes == self.planned_episodes

    def parts(self, table: str) -> list[str]:
        """The files of a table that has several, in order."""
        return sorted(name for name in self.files if name.startswith(f"{table}/"))

    def encode(self) -> bytes:
        assert not self.former
        return encode({name: value for name, value in dataclasses.asdict(self).items() if name != "former"})


@dataclass
class Sweep:
    """What a sweep's manifest has beside its trials, which are in the order of their conditions."""

    conditions: list[dict[str, Any]]  # the varied settings, as users know them
    held_out: str | None  # the SHA-256 of the lines in HELD_OUT
    figures: list[str] = field(default_factory=list)  # those that the user wants compared, if not the usual ones
    truth: int = 0  # lines to draw at each stop, if the truth is measured

    def conditions_of(self, trials: list[Path]) -> list[dict[str, Any]]:
        return [own for own in self.conditions for _ in range(len(trials) // len(self.conditions))]


def encode(content: dict[str, Any]) -> bytes:
    header = {"format_version": FORMAT_VERSION, "package_version": __version__}
    return (json.dumps({**header, **content, "checksum": _checksum(content)}, indent=2) + "\n").encode()


def _checksum(content: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def damaged(path: Path, why: str) -> ExpeditionError:
    return ExpeditionError(f"{path} is damaged ({why}): restore it from a copy, or run the trial again")


def read_manifest(folder: Path) -> Manifest | list[Path]:
    """A trial's manifest; or, for a folder of many trials or a sweep, their folders."""
    content = _content(folder)
    try:
        return _trial_folders(folder, content["trials"]) if "trials" in content else _trial(content)
    except (ValueError, KeyError, TypeError) as error:
        raise damaged(folder / MANIFEST, str(error)) from None


def read_sweep(folder: Path) -> Sweep | None:
    """None for any other run folder."""
    content = _content(folder)
    try:
        return Sweep(**content["sweep"]) if "sweep" in content else None
    except TypeError as error:
        raise damaged(folder / MANIFEST, str(error)) from None


def refuse_sweep(folder: Path) -> None:
    """Where trials would be pooled."""
    if read_sweep(folder):
        raise ExpeditionError(
            f"{folder} is a sweep, whose trials differ: name one condition, such as {folder / 'condition-1'}"
        )


def _content(folder: Path) -> dict[str, Any]:
    path = folder / MANIFEST
    try:
        content = json.loads(path.read_bytes())
        version = whole("format_version", content.pop("format_version"), 1)
    except (FileNotFoundError, NotADirectoryError):
        why = f"it has no {MANIFEST}" if folder.exists() else "it does not exist"
        raise ExpeditionError(f"{folder} is not a run folder ({why}): give one that `run` made") from None
    except OSError as error:
        raise ExpeditionError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise damaged(path, "it is not JSON with a format_version") from None
    if version > FORMAT_VERSION:
        raise ExpeditionError(
            f"{path} has the newer format version {version}, and this release reads up to {FORMAT_VERSION}: "
            "upgrade Expedition"
        )
    content.pop("package_version", None)
    if content.pop("checksum", None) != _checksum(content):
        raise damaged(path, "its checksum does not match")
    try:
        return content if version == FORMAT_VERSION or "trials" in content else upgraded(content)
    except (ValueError, KeyError, TypeError, IndexError) as error:
        raise damaged(path, str(error)) from None


def read_trial_manifest(folder: Path) -> Manifest:
    manifest = read_manifest(folder)
    if isinstance(manifest, list):
        raise ExpeditionError(f"{folder} holds {len(manifest)} trials: name one of them, such as {manifest[0]}")
    return manifest


def _trial_folders(folder: Path, names: list[str]) -> list[Path]:
    if not (names and all(_TRIAL_NAME.fullmatch(name) for name in names)):
        raise ValueError("bad trial names")
    return [folder / name for name in names]


def _trial(content: dict[str, Any]) -> Manifest:
    planned = whole("planned_episodes", content["planned_episodes"], 1, MAX_ID)
    corpora = [CorpusUse(**use) for use in content["corpora"]]
    episodes = whole("episodes", content["episodes"], 0, planned)
    files = dict(content["files"])
    if not (corpora and all(_FILE_NAME.fullmatch(name) for name in files)):
        raise ValueError("bad corpora or file names")
    unicode = dict(content["unicode"])
    former = content.get("former", [])
    return Manifest(Settings(**content["settings"]), planned, corpora, episodes, files, unicode, former)
