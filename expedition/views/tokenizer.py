"""A trial's concepts as a Hugging Face Unigram tokenizer (tokenizer.json) that decodes any text exactly.

There is no normaliser, and only a folder for `transformers` has special tokens. The format's own pieces, such as
<0x41>, score so low that text which looks like one is always spelled out, for which their characters are always pieces.
"""

import json
import math
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from expedition.runs.storage.checkpoint import NO_PART
from expedition.runs.storage.stored_trial import StoredTrial
from expedition.support.errors import ExpeditionError, whole
from expedition.support.writing.files import output_path, whole_file

_OWN = ["<unk>", *(f"<0x{byte:02X}>" for byte in range(256))]
_SPELLING = sorted(set("".join(_OWN)))
_READ_AS_OWN = re.compile(r"<unk>|<0x[0-9A-Fa-f+]{2}>")
_ROLES: dict[str, Any] = {"pad_token": "<|pad|>", "bos_token": "<|begin|>", "eos_token": "<|end|>"}
_AS_WRITTEN = {**dict.fromkeys(("single_word", "lstrip", "rstrip", "normalized"), False), "special": True}
_NEVER = -2_000.0  # below the score of any 64 characters


def write_folder(trial: StoredTrial, folder: Path, top: int | None, more: Sequence[str], force: bool) -> int:
    """What `AutoTokenizer.from_pretrained` loads. Special tokens come before the concepts, so their ids never move."""
    special = list(dict.fromkeys([*_ROLES.values(), *more]))
    for token in more:
        if not isinstance(token, str) or len(token) < 2 or _READ_AS_OWN.fullmatch(token):
            raise ExpeditionError(f"{token!r} cannot be a special token: give two or more characters, such as <|user|>")
    if os.path.lexists(folder) and not folder.is_dir():
        raise ExpeditionError(f"{folder} is a file: give --out a folder, or a name that ends with .json")
    paths = [output_path(folder / name, (".json",), force) for name in ("tokenizer.json", "tokenizer_config.json")]
    pieces = write_tokenizer(trial, paths[0], top, special)
    config = {"tokenizer_class": "PreTrainedTokenizerFast", "clean_up_tokenization_spaces": False, **_ROLES}
    config |= {
        "model_input_names": ["input_ids", "attention_mask"],
        "additional_special_tokens": special[len(_ROLES) :],
    }
    with whole_file(paths[1]) as unfinished:
        unfinished.write_text(json.dumps(config, ensure_ascii=False, indent=2), "utf-8")
    return pieces


def write_tokenizer(trial: StoredTrial, path: Path, top: int | None, special: Sequence[str] = ()) -> int:
    """Write the file, and return its number of pieces. Concepts keep their order, so later ones only add ids."""
    spelling = [*_SPELLING, *sorted(set("".join(special)) - set(_SPELLING))]
    fixed = len(_OWN) + len(spelling) + len(special)
    allowed = [
        not _READ_AS_OWN.fullmatch(text) and text not in spelling and text not in special for text in trial.texts
    ]
    uses = trial.uses.tolist()
    if top is not None:
        uses = _pruned(trial, allowed, whole("top", top, fixed) - fixed)
        allowed = [may and count > 0 for may, count in zip(allowed, uses, strict=True)]
    total = sum(uses) + 1
    counts = dict(zip(trial.texts, uses, strict=True))

    def score(text: str) -> float:
        count = counts.get(text, 0)
        return round(math.log(max(count, 0.1) / total), 4) if count or len(text) == 1 else _NEVER

    texts = [*spelling, *(text for text, may in zip(trial.texts, allowed, strict=True) if may)]
    vocabulary = [*([piece, _NEVER] for piece in [*special, *_OWN]), *([text, score(text)] for text in texts)]
    content: dict[str, object] = {
        "version": "1.0",
        **dict.fromkeys(("truncation", "padding", "normalizer", "pre_tokenizer", "post_processor")),
        "added_tokens": [{"id": id_, "content": token, **_AS_WRITTEN} for id_, token in enumerate(special)],
        "decoder": {"type": "Sequence", "decoders": [{"type": "ByteFallback"}, {"type": "Fuse"}]},
        "model": {"type": "Unigram", "unk_id": len(special), "byte_fallback": True, "vocab": vocabulary},
    }
    with whole_file(path) as unfinished:
        unfinished.write_text(json.dumps(content, ensure_ascii=False), "utf-8")
    return len(vocabulary)


def _pruned(trial: StoredTrial, allowed: list[bool], most: int) -> list[int]:
    """Uses, after the rarest concepts have handed theirs down to their parts until `most` are left.

    Simply keeping the most used would keep whole words alone, and spell every other word in characters.
    """
    lefts = trial.concepts["left"].tolist()
    rights = trial.concepts["right"].tolist()
    # Among equal counts, earlier concepts stay.
    handicaps = np.linspace(0, 0.5, len(lefts)).tolist()

    def handed_down(least: float) -> tuple[list[int], int]:
        uses = trial.uses.tolist()
        kept = 0
        for id_ in range(len(uses) - 1, -1, -1):  # Parts come before their wholes.
            if not (count := uses[id_]) or (lefts[id_] == NO_PART and not allowed[id_]):
                continue
            if allowed[id_] and count - handicaps[id_] >= least:
                kept += 1
                continue
            uses[id_] = 0
            if lefts[id_] != NO_PART:
                uses[lefts[id_]] += count
                uses[rights[id_]] += count
        return uses, kept

    low, high = 0.25, 64.0 * trial.uses.sum() + 1
    for _ in range(28):
        middle = math.sqrt(low * high)
        low, high = (middle, high) if handed_down(middle)[1] > most else (low, middle)
    return handed_down(high)[0]
