"""Answers from a forecaster beyond the next item: which contexts carried a forecast, and the likeliest way on."""

import heapq
from collections.abc import Hashable
from typing import Any

import numpy as np

from expedition.forecasting.constants import BAG, BAGS, CASE, ORDERS, PHRASE, SET, SKIP, SLOW_RATE, WINDOW, WORD
from expedition.forecasting.engine import Engine
from expedition.forecasting.memory import COUNTS, NONE, SPARE
from expedition.support.compiled import Array
from expedition.support.showing.visible import printable

BEAM = 12
_SHOWN = 4  # items of a context; for text, ten times as many


def shortlist(engine: Engine, history: Array) -> list[tuple[Any, float]]:
    """The favourites after `history`, each with its probability, the guess first."""
    engine.ask(history)
    forecast = engine.memory.forecast[0]
    found = zip(forecast["shortlist"][: forecast["listed"]].tolist(), forecast["shares"].tolist(), strict=False)
    return [(engine.items[code], share) for code, share in found]


def continuation(engine: Engine, history: Array, length: int) -> list[Any]:
    """A beam search for the run of items that is likeliest as a whole."""
    beam: list[tuple[float, list[Any], Array]] = [(1.0, [], history)]
    for _ in range(length):
        ways = [(so_far * p, items, own, item) for so_far, items, own in beam for item, p in shortlist(engine, own)]
        if not (best := heapq.nlargest(BEAM, ways, key=lambda way: way[0])):
            break
        beam = [(p / best[0][0], [*items, item], engine.suppose(own, item)[1]) for p, items, own, item in best]
    return beam[0][1]


def reasons(engine: Engine, history: Array, item: Hashable) -> list[dict[str, Any]]:
    """The contexts that have a slot for `item`, by their share of what all such gave it."""
    engine.ask(history)
    active = engine.memory.active
    code = engine.code_of(item)
    found = list[dict[str, Any]]()
    spans = engine.spans(np.array([[NONE, SPARE]]))[0].tolist()
    recent = engine.recent(history)
    for context, row in enumerate(active["row"].tolist()):
        own = engine.memory.contexts[max(row, 0)]
        if row < 0 or code not in (items := own["items"][: own["size"]].tolist()):
            continue
        slot = items.index(code)
        span = min(int(own["seen"]), round(1 / SLOW_RATE))
        share = active["weights"][context, :COUNTS] @ [own["slow"][slot], own["fast"][slot], own["last"] == code]
        times = max(round(float(own["slow"][slot]) * span), 1)
        where = _described(context, recent, spans, engine.text)
        lately = (
            f"about {times:,} times in the last {span:,}"
            if span < own["seen"]
            else f"{times:,} time{'s' * (times != 1)} in {span:,}"
        )
        text = f"{where}, {_quoted([item], engine.text)} {'followed' if context else 'came'} {lately}"
        entry = {"context": where, "times": times, "of": span, "share": float(share), "text": text}
        # With one case, its own context is the same as that of the last item.
        if twin := next((each for each in found if text == f"in this case, {each['text']}"), None):
            twin["share"] += entry["share"]
        else:
            found.append(entry)
    total = sum(each["share"] for each in found)
    return sorted(({**each, "share": each["share"] / total} for each in found), key=lambda each: -each["share"])


def _quoted(items: list[Any], text: bool) -> str:
    most = _SHOWN * (10 if text else 1)
    shown = ("" if text else " > ").join(map(str, items[-most:]))
    return f"`{'… ' * (len(items) > most)}{printable(shown)}`"


def _described(context: int, recent: list[Any], spans: list[int], text: bool) -> str:
    if context == 0:
        return "overall"
    if not recent:
        return "at the start"
    last = _quoted(recent[-1:], text)
    if context < len(ORDERS) or context >= PHRASE:
        length = ORDERS[context] if context < len(ORDERS) else spans[context - PHRASE]
        if not length:
            return "at the start of a concept"
        how = "the concepts " if context >= PHRASE else "starting with " * (len(recent) < min(length, WINDOW))
        count = f"these {min(length, len(recent))} items, " * (not text and min(length, len(recent)) > _SHOWN)
        return f"after {how}{count}{_quoted(recent[-length:], text)}"
    if text:
        words = ("the same start of a word", "the same last two words", "the same last three words")
        return f"two after {_quoted(recent[-2:-1], text)}" if context == SKIP else f"after {words[context - WORD]}"
    if context in (SET, CASE):
        return "after the same set of items" if context == SET else f"in this case, after {last}"
    ending = f", ending with {last}" * (context - BAG < len(BAGS) - 1)
    return f"after the same {min(BAGS[context - BAG], len(recent))} item(s) in any order{ending}"
