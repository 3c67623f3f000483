"""Tell trials apart by what was set for them."""

import dataclasses
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from expedition.runs.storage.stored_trial import StoredTrial

# The first is meant to differ, and the others say nothing that the rest do not.
_UNTOLD = ("seed", "own_predictor", "own_interpreter", "track", "track_ids", "documents")


def condition_labels(trials: Sequence[StoredTrial]) -> list[str]:
    """For each, the settings in which the trials differ. Those that differ only in their seeds share a label."""
    settings = list(map(_settings_of, trials))
    for name, show in ("corpus", _corpus_name), ("examples", lambda trial: "given"):
        _name_hashes(settings, name, list(map(show, trials)))
    kinds = [own["predictor"].partition(":")[0] for own in settings]
    _shorten_specs(settings, kinds)
    # An option that only some interpreters have is told where those differ in it.
    differing = [name for name in settings[0] if len({own[name] for own in settings} - {None}) > 1]
    differing += [name for name in ("max_concepts", "examples") if len({own[name] is None for own in settings}) > 1]
    differing = list(dict.fromkeys(differing))
    return [
        ", ".join(_told(name, own[name]) for name in differing if own[name] is not None) or "default" * bool(differing)
        for own in settings
    ]


def _settings_of(trial: StoredTrial) -> dict[str, Any]:
    manifest = trial.manifest
    settings = {name: value for name, value in dataclasses.asdict(manifest.settings).items() if name not in _UNTOLD}
    examples = tuple(trial.table("examples")["text"]) if trial.words else ()
    usual_floor = f"min_probability={manifest.settings.entry.edge_floor}"  # The interpreter chose it.
    settings["predictor"] = re.sub(f"[:,]{usual_floor}$", "", settings["predictor"])
    corpora = tuple((use.first_episode, use.sha256) for use in manifest.corpora)
    return settings | {"corpus": corpora, "examples": examples or None}


def _corpus_name(trial: StoredTrial) -> str:
    return " then ".join(Path((use.paths or ["-"])[0]).name for use in trial.manifest.corpora)


def _name_hashes(settings: list[dict[str, Any]], name: str, shown: list[str]) -> None:
    """Values that would be shown alike get numbers."""
    names = {own[name]: text for own, text in zip(settings, shown, strict=True) if own[name] is not None}
    if len(set(names.values())) < len(names):
        names = {value: f"{text} {number}" for number, (value, text) in enumerate(names.items(), 1)}
    for own in settings:
        own[name] = names.get(own[name])


def _shorten_specs(settings: list[dict[str, Any]], kinds: list[str]) -> None:
    """A spec keeps only the parameters in which it differs from another of its kind."""
    parameters = [own["predictor"].partition(":")[2].split(",") for own in settings]
    for own, kind, pairs in zip(settings, kinds, parameters, strict=True):
        others = [theirs for theirs, their_kind in zip(parameters, kinds, strict=True) if their_kind == kind]
        kept = [pair for pair in pairs if not all(pair in theirs for theirs in others)]
        own["predictor"] = f"{kind}:{','.join(kept)}" if kept else kind


def _told(name: str, value: Any) -> str:
    return str(value) if name in ("predictor", "interpreter", "corpus") else f"{name.replace('_', '-')}={value}"
