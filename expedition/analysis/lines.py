"""The lines that a run has read, each place of the corpus once."""

import functools
from collections import Counter

import numpy as np
import pyarrow as pa

from expedition.analysis.reading_record import Record, line_keys
from expedition.analysis.rebuilding import rebuilt_lines
from expedition.analysis.text import NOT_KEPT, RunText, indices, strings
from expedition.compiled import Array
from expedition.corpus.origins import NEW_LINE, NO_ROW
from expedition.errors import notes
from expedition.storage.parquet import as_numpy
from expedition.storage.trial import StoredTrial


class LinesRead:
    def __init__(self, trial: StoredTrial) -> None:
        self._trial = trial
        self.record = record = Record(trial)
        keeps_text = trial.manifest.settings.keeps_text
        others = self._other_lines(record.keys if keeps_text else record.keys[:0])
        self._keys = np.fromiter(others, np.int64, len(others))
        texts = [strings(list(others.values()))]
        if keeps_text:
            self._keys = np.concatenate([record.keys, self._keys])
            self._rows = np.concatenate([np.arange(len(record.keys)), np.full(len(others), NOT_KEPT)])
            texts = [*record.table["text"].chunks, *texts]
        else:
            self._rows = record.rows_of_keys(self._keys)
        self._lines = pa.chunked_array(texts, pa.string())
        self._joints = np.append(record.column("joint"), NEW_LINE)[self._rows]

    @functools.cached_property
    def whole(self) -> RunText:
        """In the order of their corpora."""
        return self._text_of(np.arange(len(self._keys)))

    def containing(self, part: str) -> RunText:
        """A text with at least the lines that hold `part`. Putting few lines in order is much quicker than all."""
        import pyarrow.compute as pc

        if not part or self._trial.events or (self._joints != NEW_LINE).any():  # A match may span a cut.
            return self.whole
        found = pc.match_substring_regex(self._lines, "".join(rf"\x{{{ord(each):x}}}" for each in part))
        return self._text_of(np.flatnonzero(as_numpy(found.cast(pa.int8()))))

    def _text_of(self, chosen: Array) -> RunText:
        order = chosen[np.argsort(self._keys[chosen])]
        if len(self._trial.manifest.corpora) > 1 and not self._trial.manifest.settings.documents:
            order = self._without_repeats(order, self._keys, self._rows, self._lines)
        joints = self._joints[order]
        joints[np.diff(self._keys[order], prepend=-2) != 1] = NEW_LINE
        lines = self._lines.cast(pa.large_string()).take(indices(order)).combine_chunks()
        return RunText(lines, joints, self._rows[order], self.record)

    def _other_lines(self, kept: Array) -> dict[int, str]:
        """By their keys: those that the user gave, and those that can be rebuilt if the run kept no text of them."""
        trial = self._trial
        manifest = trial.manifest
        schedule = self.record.schedule
        given = trial.given_lines()
        lines = dict(zip(line_keys(schedule, np.array(list(given), np.int64)).tolist(), given.values(), strict=True))
        if manifest.lines_from == 1 and manifest.settings.keeps_text:
            return lines
        seen = [np.flatnonzero(schedule.seen(use, 1, manifest.episodes)) for use in manifest.corpora]
        read = np.concatenate([place << 32 | own for place, own in enumerate(seen)])
        wanted = np.setdiff1d(read, kept, assume_unique=True)
        rebuilt = rebuilt_lines(trial, schedule, wanted)
        self._note_missing(len(wanted) - len(rebuilt), len(read))
        return lines | rebuilt

    def _note_missing(self, missing: int, read: int) -> None:
        trial = self._trial
        lacks = [f"{missing:,} of the {read:,} lines that it read"] * bool(missing)
        if trial.manifest.lines_from != 1:
            lacks.append("their files and rows")
        if trial.manifest.settings.remove_spaces:
            lacks.append("their spaces")
        why = "began in an earlier release" if trial.manifest.settings.keeps_text else "was run with --track"
        if lacks:
            notes.warning(f"{trial.folder} {why}, so its text lacks {', and '.join(lacks)}. Run it anew to have all.")

    def _without_repeats(self, order: Array, keys: Array, rows: Array, lines: pa.ChunkedArray) -> Array:
        """A later corpus may hold places of an earlier one again, as a log that has grown does. The later stays."""
        record = self.record
        files = np.append(record.column("file"), "")[rows]
        numbers = np.append(record.column("row"), NO_ROW)[rows]
        texts = as_numpy(lines)
        if self._trial.events:  # A case may have grown.
            texts = np.where((numbers != NO_ROW) & (files != ""), "", texts)
        uses = keys >> 32
        kept = np.ones(len(keys), np.bool_)
        later = Counter[tuple[str, int, str]]()
        for use in range(len(self._trial.manifest.corpora) - 1, -1, -1):
            own = Counter[tuple[str, int, str]]()
            for line in order[uses[order] == use].tolist():
                place = files[line], numbers[line], texts[line]
                own[place] += 1
                kept[line] = own[place] > later[place]
            later |= own
        return order[kept[order]]
