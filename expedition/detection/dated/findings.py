"""The rows of `changes` for a run on documents: periods, then use, then company, each the most telling first."""

import functools
import importlib
import itertools
import math
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np
from threadpoolctl import threadpool_limits

from expedition.analysis.index import Item
from expedition.analysis.lines import RunLines
from expedition.detection.dated import company, use
from expedition.detection.dated.items import Items
from expedition.detection.dated.periods import breaks_in
from expedition.detection.dated.telling import companies_of, marks_of, weight_of, without_doubles
from expedition.detection.dated.units import LEAST_DOCUMENTS, units_of
from expedition.detection.dated.words import DatedWords
from expedition.learners.phrases.tokens import ELISION
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, notes, number

Row = dict[str, Any]
PERIOD, USE, COMPANY = "period", "use", "company"
KEEPS_ALL = 10  # the sensitivity at which every word with enough uses has a row for its company
FEWEST_DOCUMENTS = 16
MOST_GROUPS = 100
PERIOD_WORDS = 5_000  # the most used, by which periods are told apart
SURE = 30  # A company row with a lower score ranks lower for it.
LINE_WIDTH = 40  # characters on each side of a word
MILLION = 1e6


class Findings:
    def __init__(self, trial: StoredTrial, sensitivity: float = 1.0) -> None:
        self._sensitivity = number("sensitivity", sensitivity, 0.01, KEEPS_ALL)
        self._leniency = 2 * math.log(self._sensitivity)
        if trial.manifest.episodes == len(trial.given_lines()):
            raise ExpeditionError(f"{trial.folder} has read no document yet: resume it first")
        if not trial.remembers:
            name = trial.manifest.settings.interpreter
            notes.warning(f"The concepts of {name} need not be words: for words, run with --interpreter phrases.")
        self.text = DatedWords(RunLines(trial))
        if not self.text.dated and (groups := len(np.unique(self.text.ranks))) > MOST_GROUPS:
            raise ExpeditionError(f"{trial.folder} has {groups:,} groups, and `changes` compares at most {MOST_GROUPS}")
        self.units = units_of(self.text.starts, self.text.ranks, self.text.dated)
        self.can_judge = self._can_judge()

    @functools.cached_property
    def items(self) -> Items:
        return Items(self.text, self.units)

    def item_named(self, name: str) -> Item:
        """A word or a phrase, in any of its forms."""
        item = self.text.item_of(name)
        if not (item and all(item) and len(self.items.places(item))):
            raise ExpeditionError(f"the documents of {self.text.trial.folder} do not have {name!r}: try `concordance`")
        return item

    def rows(self, only: list[Item] | None = None, with_company: bool = True) -> list[Row]:
        """Each also has its item's `words`, and for company its `pairs`, as numbers. `only` leaves out the periods."""
        importlib.import_module("scipy.linalg")  # The limit below reaches only libraries that are loaded.
        # With one thread for each product of matrices, sums come out the same on any number of cores.
        with threadpool_limits(1), ThreadPoolExecutor(1) as beside:
            shifts = beside.submit(lambda: self._shifts(only) if with_company else [])
            rows = [*([] if only else self._periods()), *self._uses(only)]
            return rows + self._companies(shifts.result())

    def _periods(self) -> list[Row]:
        if not (self.can_judge and self.text.dated and self.items.words):
            return []
        items = self.items
        common = np.argsort(-self.text.uses[items.words], kind="stable")[:PERIOD_WORDS]
        breaks = breaks_in(items.counts[common], items.sizes, self.units, self._sensitivity)
        rows = []
        bounds = itertools.pairwise([0, *(each.unit for each in breaks), self.units.size])
        for (first, end), opening in zip(bounds, breaks[:1] + breaks, strict=False):
            marks = ", ".join(items.spellings(marks_of(first, end, items)))
            row = self._row(PERIOD, (), marks, self.units.firsts[first], opening.score)
            rows.append(row | {"until": self.text.times[self.units.firsts[end] - 1]})
        return rows

    def _uses(self, only: list[Item] | None = None) -> list[Row]:
        if not self.can_judge:
            return []
        items = self.items
        wanted = only or items.all
        counts = np.array([items.by_unit(items.places(item)) for item in only]) if only else items.counts
        steps = use.steps_in(counts, items.sizes, self.units, use.THRESHOLD - self._leniency)
        if not only:
            steps = sorted(without_doubles(steps, items), key=lambda step: -weight_of(step, items))
        rows = []
        for step, spelled in zip(steps, items.spellings([wanted[step.item] for step in steps]), strict=True):
            item = wanted[step.item]
            document = self._first_use(item, step.first) if step.after > step.before else self.units.firsts[step.first]
            rates = {"before": round(step.before * MILLION, 2), "after": round(step.after * MILLION, 2)}
            rows.append(self._row(USE, item, spelled, document, step.score) | rates)
        return rows

    def _shifts(self, only: list[Item] | None) -> list[company.Shift]:
        text = self.text
        enough = np.flatnonzero((text.roles <= ELISION) & (text.uses >= company.LEAST_USES)).tolist()
        tested = [word for word in enough if not only or (word,) in only] if self.can_judge else []
        least = -math.inf if self._sensitivity == KEEPS_ALL else company.THRESHOLD - self._leniency
        return company.shifts_in(text.words, text.uses, text.places_of, self.units, enough, tested, least)

    def _companies(self, shifts: list[company.Shift]) -> list[Row]:
        items = self.items
        companies = {shift: companies_of(shift, items) for shift in shifts}

        def weight(shift: company.Shift) -> float:
            can_be_shown = all(side.pairs for side in companies[shift])
            return can_be_shown * max(shift.size, 0) * items.content[shift.word] * min(shift.score, SURE)

        shifts = sorted(shifts, key=weight, reverse=True)
        sides = [side for shift in shifts for side in companies[shift]]
        spelled = iter(items.spellings([pair for side in sides for pair in side.pairs]))
        lines = self.text.passages(places := np.array([side.place for side in sides], np.int64), LINE_WIDTH)
        when = self.text.times[self.text.documents_at(places)]
        origins = self.text.origins(places)
        told = zip(sides, lines, when, origins["file"], origins["row"], strict=True)
        rows = []
        for shift in shifts:
            word = (shift.word,)
            row = self._row(
                COMPANY, word, self.text.spelling(shift.word), self._first_use(word, shift.first), shift.score
            )
            turns = itertools.zip_longest(*(side.pairs for side in reversed(companies[shift])))
            row["pairs"] = list(filter(None, itertools.chain(*turns)))
            for name, (side, line, time, file, place) in zip(("before", "after"), told, strict=False):
                row[f"neighbours_{name}"] = ", ".join(itertools.islice(spelled, len(side.pairs)))
                row |= {f"line_{name}": line, f"time_{name}": time, f"source_{name}": f"{file}:{place}"}
            rows.append(row)
        return rows

    def _row(self, change: str, words: Item, spelled: str, document: int, score: float) -> Row:
        when = self.text.times[document]
        dated = {"time": when} if self.text.dated else {"time": None, "group": when}
        return {"change": change, "item": spelled, **dated, "score": round(float(score), 2), "words": words}

    def _first_use(self, item: Item, unit: int) -> int:
        """The first document that has it, from a unit on."""
        places = self.items.places(item)
        return self.text.documents_at(places[np.searchsorted(places, self.units.starts[unit])])

    def _can_judge(self) -> bool:
        count = len(self.text.ranks)
        kind = "date" if self.text.dated else "group"
        judged = len(self.units.contrasts()[0])
        if count < FEWEST_DOCUMENTS or self.units.size < FEWEST_DOCUMENTS:
            notes.warning(
                f"Too few documents for a judgement: {count:,}, where {FEWEST_DOCUMENTS} are needed. A document is "
                "the unit of evidence, so divide long ones into their chapters or articles."
            )
            return False
        if not judged:
            notes.warning(f"Too few documents for a judgement: no {kind} has {LEAST_DOCUMENTS} on each side of it.")
        elif not self.text.dated and (small := len(self.units.cuts) - 1 - judged):
            notes.warning(f"{small:,} group(s) have under {LEAST_DOCUMENTS} documents, too few for a judgement.")
        return bool(judged)


def leading_uses(rows: list[Row], count: int) -> list[list[Row]]:
    """For each of `count` items with no word in common, its most telling rise and fall. Groups take turns."""
    by_item = defaultdict[tuple[Any, ...], dict[bool, Row]](dict)
    for row in rows:
        by_item[row.get("group"), row["words"]].setdefault(row["after"] > row["before"], row)
    by_group = defaultdict[Any, list[list[Row]]](list)
    for (group, _), own in by_item.items():
        by_group[group].append(list(own.values()))
    told = set[int]()
    chosen = list[list[Row]]()
    for item in filter(None, itertools.chain(*itertools.zip_longest(*by_group.values()))):
        if len(chosen) < count and told.isdisjoint(item[0]["words"]):
            told.update(item[0]["words"])
            chosen.append(item if "group" in item[0] else sorted(item, key=lambda row: row["time"]))
    return sorted(chosen, key=lambda item: item[0].get("group") or item[0]["time"])


def leading_companies(rows: list[Row], uses: list[list[Row]], count: int) -> list[Row]:
    """Left out is a word whose use is told, and one whose typical pair is that of an earlier row."""
    words = {word for item in uses for word in item[0]["words"]}
    pairs = set[tuple[int, ...]]()
    chosen = list[Row]()
    for row in rows:
        if len(chosen) < count and words.isdisjoint(row["words"]) and pairs.isdisjoint(row["pairs"]):
            pairs.update(row["pairs"])
            chosen.append(row)
    return sorted(chosen, key=lambda row: row.get("group") or row["time"])
