"""What the explorer shows, as JSON. Concepts get their details by use, until the page's size is spent."""

import dataclasses
import json
import math
from concurrent.futures import Executor
from typing import Any

import numpy as np

from expedition.analysis.edges import Edges, Ranked, rows_of, seen_texts, telling_edges
from expedition.analysis.folding import Folded, births
from expedition.analysis.learning import METRICS, Learning, thinned
from expedition.analysis.lines import coverage
from expedition.analysis.new_text import Reader
from expedition.analysis.rates import trace
from expedition.analysis.selection import sequences_of
from expedition.core.predictors import specs
from expedition.core.predictors.base import MIN_PROBABILITY
from expedition.core.predictors.specs import Recipe, is_compiled
from expedition.core.scoring.replay import follow
from expedition.core.sequence import ItemSequence
from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.compiled import Array
from expedition.support.errors import whole
from expedition.support.showing.visible import SPACE, printable, visible
from expedition.views.explorer.map_data import map_data, on_the_map, phrase_data
from expedition.views.explorer.model import model_data
from expedition.views.explorer.text_data import file_name, text_data
from expedition.views.map_layout import stand_ins
from expedition.views.summaries import REPEATS, figures, panels, worded

Data = dict[str, Any]
BUDGET = 19_000_000  # bytes of data; with the plotting library the page still fits in an email
BYTES_A_FORM, BYTES_A_DOT = 22, 200  # at the most
LEAST_FOR_DETAILS = 2_000_000
MOST_CONCEPTS = 80_000
MOST_DETAILED = 5_000
MOST_TRACED = 3_000  # concepts whose rates are drawn,
LEAST_TRACED = 8  # if they have this many observations
LINKS = 40
MOST_OUT = 40
MOST_IN = 10
MOST_HOLONYMS = 60
MOST_RESETS = 3_000
MOST_POINTS = 300
CURVES = 5
_JSON = json.JSONEncoder(separators=(",", ":"), allow_nan=False, ensure_ascii=False, check_circular=False)
_NAMED = ("left", "right", "episode")


def page_data(trial: StoredTrial, top: int | None, with_lines: bool, beside: Executor) -> tuple[Data, Data]:
    """The page's own, and the passages and names that it can do without.

    `held` has concepts as the trial made them. In a folded trial, `words` and `details` go by each word's id.
    """
    ids = trial.most_used(MOST_CONCEPTS if top is None else min(whole("top", top, 1), MOST_CONCEPTS))
    left_out = int(trial.in_use.sum()) - len(ids)
    inside_routines = np.flatnonzero((stand_ins(trial) != np.arange(len(trial.texts))) & ~trial.in_use)
    ids = ids if left_out else np.append(ids, inside_routines)
    raw = trial
    held = ids
    words = None
    if isinstance(trial, Folded):
        raw = trial.raw
        forms = [[each for each in trial.forms[id_] if trial.raw.in_use[each]] for id_ in ids.tolist()]
        held = np.array([each for own in forms for each in own], np.int64)
        words = [[visible(trial.texts[own[0]], dotted=True), *own] for own in forms]
    concept_map = beside.submit(map_data, trial, ids)
    reader = Reader(raw)
    stages = beside.submit(reader.stages if with_lines else list)
    mapped = on_the_map(trial, ids)
    text, passages = text_data(trial, np.union1d(ids[:MOST_DETAILED], mapped), with_lines)
    history = thinned(trial.history)
    links = telling_edges(trial, LINKS)
    names = dict[int, list[Any]]()
    staged = [line for line in stages.result() if len(line) > 1]
    spent = _name(raw, [*held.tolist(), *links["source"].tolist(), *links["target"].tolist()], names)
    model = model_data(raw, reader, held) if trial.remembers and not (trial.events or trial.words) else None
    phrases = phrase_data(trial, ids)
    spent += _size([model, words, phrases, text, passages]) + BYTES_A_FORM * len(held) + BYTES_A_DOT * len(mapped)
    details = _details(trial, raw, ids[:MOST_DETAILED], max(BUDGET - spent, LEAST_FOR_DETAILS), names)
    passages["stages"] = [[[episode, _pieces(raw, reader, own)] for episode, own in line] for line in staged]
    passages["corpora"] = [", ".join(map(file_name, use.paths[:5])) for use in trial.manifest.corpora]
    data = {
        "figures": figures(Learning(reader).summary() | trial.summary(), trial.events),
        "settings": _settings(trial),
        "history": {
            "episode": history["episode"].tolist(),
            "series": [
                [worded(METRICS[name], trial.events), _short(history[name], 6)]
                for name in panels(trial)
                if len(np.unique(history[name][~np.isnan(history[name])])) > 1
            ],
            "switches": trial.switches,
            "note": REPEATS if trial.remembers else None,
        },
        "map": concept_map.result(),
        **text,
        "read": coverage(trial),
        "corpora": [[use.first_episode, use.lines] for use in trial.manifest.corpora],
        "born": births(trial)[ids].tolist(),
        "phrases": phrases,
        "links": [
            links["source"].tolist(),
            links["target"].tolist(),
            _short(links["probability"]),
            _short(links["lift"]),
            *([visible(text, dotted=True) for text in seen_texts(trial, links, end)] for end in ("source", "target")),
        ],
        "names": names,
        "held": [held.tolist(), raw.uses[held].tolist()],
        "words": words,
        "prominent": int(trial.prominent[ids].sum()),
        "lengths": [len(trial.symbols[id_]) for id_ in held.tolist()] if trial.events else None,
        "remembers": trial.remembers,
        "total": int(trial.uses.sum()),
        "details": details,
        "model": model,
        "wholeLetters": reader.whole_letters() if trial.words else None,
        "leftOut": left_out,
        "outOfUse": int((~raw.in_use).sum() - (~raw.in_use[held]).sum()),
    }
    return data, passages


def encoded(data: Any) -> str:
    """With no "<" in it, no concept can close the element that holds the data."""
    return _JSON.encode(data).replace("<", "\\u003c")


def _size(data: Any) -> int:
    return len(encoded(data).encode(errors="replace"))


def _name(trial: StoredTrial, ids: list[int], names: dict[int, list[Any]]) -> int:
    """Add these concepts and their parts to `names`, and return about how many bytes that takes."""
    spent = 0
    waiting = [id_ for id_ in ids if id_ not in names]
    lefts, rights, episodes = (trial.concepts[key].data for key in _NAMED)
    while waiting:
        if (id_ := waiting.pop()) != NO_PART and id_ not in names:
            text = trial.texts[id_]
            left, right = lefts[id_], rights[id_]
            label = visible(text, dotted=True)
            names[id_] = [text, left, right, episodes[id_], *[label] * (label != text.replace(" ", SPACE))]
            spent += 37 + len(text) * (1 if text.isascii() else 3)
            waiting += [left, right]
    return spent


def _pieces(trial: StoredTrial, reader: Reader, pieces: list[str]) -> list[tuple[int, str]]:
    """The start of a line, to the same character at every stage."""
    ends = np.cumsum([len(piece) for piece in pieces])
    kept = map(reader.spelled, pieces[: np.searchsorted(ends, 20 if trial.events else 90) + 1])
    return [(trial.ids.get(piece, NO_PART), visible(piece, dotted=True)) for piece in kept]


def _short(values: Array, digits: int = 3) -> list[float | None]:
    return [None if math.isnan(value) else float(f"{value:.{digits}g}") for value in values.tolist()]


def _settings(trial: StoredTrial) -> list[tuple[str, str]]:
    return [
        (key.replace("_", " "), printable(str(value)))
        for key, value in dataclasses.asdict(trial.manifest.settings).items()
        if value not in (None, []) and value is not False
    ]


def _details(
    trial: StoredTrial, raw: StoredTrial, ids: Array, budget: int, names: dict[int, list[Any]]
) -> dict[int, dict[str, Any]]:
    """Edges, holonyms and rates, for as many of these concepts as the budget allows."""
    columns = trial.concepts
    size = len(trial.texts)
    settings = trial.manifest.settings
    in_use = trial.in_use
    edges = rows_of(trial, np.flatnonzero(in_use[trial.edges["source"]] & in_use[trial.edges["target"]]))
    outward = Ranked(edges["source"], edges["probability"], size)
    inward = Ranked(edges["target"], edges["times"], size)
    parts = np.concatenate([columns["left"], np.where(columns["right"] == columns["left"], NO_PART, columns["right"])])
    word_of = np.append(trial.word_of if isinstance(trial, Folded) else np.arange(size), NO_PART)
    parts, holders = np.unique(np.array([word_of[parts], np.tile(word_of[:-1], 2)])[:, np.tile(raw.in_use, 2)], axis=1)
    wholes = Ranked(np.where(parts == holders, NO_PART, parts), trial.uses[holders], size)
    recipe = None if settings.own_predictor else specs.recipe(settings.predictor)
    traced = ids[trial.tracked[ids] & (raw.concepts["observations"][ids] >= LEAST_TRACED)][:MOST_TRACED]
    sequences = sequences_of(raw, traced)
    is_traced = set(traced.tolist())
    details = {}
    for id_ in ids.tolist():
        out = outward[id_][:MOST_OUT]
        in_ = inward[id_][:MOST_IN]
        targets = edges["target"][out].tolist()
        sources = edges["source"][in_].tolist()
        holonyms = holders[wholes[id_][:MOST_HOLONYMS]].tolist()
        concept: dict[str, Any] = {
            "out": [
                targets,
                np.round(edges["probability"][out], 4).tolist(),
                _short(edges["rate"][out], 2),
                _short(edges["lift"][out], 2),
            ],
            "in": [sources, _short(edges["probability"][in_])],
            "holonyms": holonyms,
            "totals": [len(outward[id_]), len(inward[id_]), len(wholes[id_])],
            "seenAs": {
                "out": _other_spellings(trial, edges, out, "target"),
                "in": _other_spellings(trial, edges, in_, "source"),
            },
        }
        named = [*targets, *sources, *holonyms]
        if recipe and trial.tracked[id_] and id_ not in is_traced:
            concept["evolution"] = {}
        elif recipe and trial.tracked[id_]:
            concept["evolution"] = evolution = _evolution(next(sequences), recipe, targets)
            named += [*evolution["items"], *evolution["resets"][1]] if evolution else []
        budget -= _size(concept) + _name(raw, named, names)
        if budget < 0:
            break
        details[id_] = concept
    return details


def _other_spellings(trial: StoredTrial, edges: Edges, rows: Array, end: str) -> dict[int, str]:
    """The labels of the neighbours that are spelled otherwise beside this concept than they mostly are."""
    if not isinstance(trial, Folded):
        return {}
    own = {name: edges[name][rows] for name in (end, f"seen_{end}")}
    seen = zip(own[end].tolist(), seen_texts(trial, own, end), strict=True)
    return {id_: visible(text, dotted=True) for id_, text in seen if text != trial.texts[id_]}


def _evolution(sequence: ItemSequence, recipe: Recipe, predicted: list[int]) -> dict[str, Any]:
    """Empty if the concept never had an edge."""
    points, resets = trace(recipe, sequence.codes, min(MOST_POINTS, 10 + 2 * math.isqrt(len(sequence))))
    if not points["max_rate"].any():
        return {}
    # Today's favourites, and those that were common over the whole trial: they show the changes.
    seen, counts = np.unique(sequence.codes, return_counts=True)
    items = list(dict.fromkeys([*predicted[:3], *seen[np.argsort(-counts, kind="stable")[:CURVES]].tolist()]))[:CURVES]
    codes = np.append(sequence.codes, sequence.codes[-1:])  # One step more, for the estimates after the last.
    model = recipe.make()
    floor = None if is_compiled(model) and model.engine.algorithm.sums_to_at_most_one else MIN_PROBABILITY
    estimates = follow(model, codes, sequence.items, np.tile(items, (len(codes), 1)), floor)[points["step"]]
    kept = resets[np.sort(np.argsort(-resets["rate"], kind="stable")[:MOST_RESETS])]
    raised = (sequence.codes[kept["step"] - 1] == kept["item"]).astype(int)
    return {
        "step": points["step"].tolist(),
        "max": _short(points["max_rate"], 2),
        "median": _short(points["median_rate"], 2),
        "items": items,
        "thousandths": np.rint(1000 * estimates.T).astype(int).tolist(),
        "resets": [kept["step"].tolist(), kept["item"].tolist(), _short(kept["rate"], 2), raised.tolist()],
        "allResets": len(resets),
    }
