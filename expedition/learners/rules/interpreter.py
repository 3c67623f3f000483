"""The interpreter that follows a user's own rules. The paper's rules stand in for a method that is missing."""

import itertools

import numpy as np

from expedition.core.composing import Composer
from expedition.core.episodes import Episodes, Setup, Text
from expedition.core.vocabulary import NONE
from expedition.learners.rules.rule import Knowledge, Piece, Predict, Rule
from expedition.support.compiled import Array
from expedition.support.text.characters import spelled
from expedition.support.text.limits import MAX_CONCEPT
from expedition.support.text.routines import Spelling


class OwnInterpreter(Composer):
    """It takes one episode at a time, since a rule may ask for the predictions. A failed episode leaves no trace."""

    listens = True

    def __init__(self, setup: Setup, rule: object, spelling: Spelling, predict: Predict) -> None:
        super().__init__(setup, searches=True)
        self.rule = Rule(rule, spelling)
        self._spelling = spelling
        self._predict = predict
        self._latest = list[str]()

    def pieces_of(self, latest: Episodes) -> list[str]:
        return self._latest

    def _fill(self, block: Episodes, text: Text) -> int:
        [episode] = block.numbers.tolist()
        line = spelled(text.codes[:-1])
        if self.still is not None:
            return self._read_still(block, line, self.still + 1)
        trial = Knowledge(self.index, self._spelling, self._predict, self.setup.seed, episode)
        known = len(self.vocabulary)
        counted = np.zeros(0, np.int32)
        try:
            self._make_concepts(list(line), episode)
            pieces = self._pieces(line, trial)
            concepts = [piece.concept for piece in pieces]
            self._make_concepts(concepts, episode)
            used = np.array([self.index.ids[concept] for concept in concepts], np.int32)
            self._count(used, 1)
            counted = used
            self._compose(line, concepts, used, trial)
        except BaseException:
            self._count(counted, -1)
            self.index.forget_from(known)
            raise
        self._latest = [piece.text for piece in pieces]
        starts = list(itertools.accumulate(map(len, self._latest[:-1])))
        block.bad_splits[0] = np.count_nonzero(text.within_word[starts])
        block.pieces[0] = len(used)
        block.vocabulary[0] = len(self.vocabulary)
        block.used[: len(used)] = used
        return len(used)

    def _read_still(self, block: Episodes, line: str, episode: int) -> int:
        """A piece that is no concept gets an id that none has."""
        [draw] = block.numbers.tolist()
        trial = Knowledge(self.index, self._spelling, self._predict, self.setup.seed << 32 | draw, episode)
        self._make_concepts(list(line), episode)
        if "interpret" in self.rule.methods:
            used = [self.index.ids.get(piece.concept, len(self.vocabulary)) for piece in self.rule.pieces(line, trial)]
        else:
            used = self.interpret_one(line, draw).tolist()
        block.pieces[0] = len(used)
        block.used[: len(used)] = used
        return len(used)

    def _make_concepts(self, texts: list[str], episode: int) -> None:
        """These have no parts, since nothing was joined to make them."""
        for text in itertools.filterfalse(self.index.ids.__contains__, texts):
            self.vocabulary.add(text, NONE, NONE, episode)
            self.index.update()

    def _pieces(self, line: str, trial: Knowledge) -> list[Piece]:
        if "interpret" in self.rule.methods:
            return self.rule.pieces(line, trial)
        texts = (self.index.texts[id_] for id_ in self.interpret_one(line, trial.episode).tolist())
        return [Piece(text, text) for text in texts]

    def _count(self, used: Array, step: int) -> None:
        np.add.at(self.vocabulary.lexicon.concepts["count"], used, step)

    def _compose(self, line: str, concepts: list[str], used: Array, trial: Knowledge) -> None:
        if "compose" in self.rule.methods:
            ids = self.index.ids
            for left, right in self.rule.pairs(line, concepts, trial):
                if len(left + right) <= MAX_CONCEPT and len(self.vocabulary) < self.setup.max_concepts:
                    self.vocabulary.add(left + right, ids[left], ids[right], trial.episode)
        else:
            self.compose_one("".join(concepts), used, trial.episode)
        self.index.update()
