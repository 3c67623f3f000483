"""Values that a spreadsheet or a typist has spoiled."""

import re
import unicodedata

from expedition.support.errors import notes
from expedition.support.numbering import Coded

_SHEET_ERROR = re.compile(r"#(DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!|SPILL!|CALC!|ERROR!|#+)|Err:5\d\d")
_WHOLE_FLOAT = re.compile(r"(-?\d+)[.,]0+")


def note_typos(name: str, column: Coded) -> None:
    """Cells are taken as they are, since " the" and "The" may well differ; but it may also be a slip."""
    texts = list(filter(None, column.values))
    if error := next((text for text in texts if text[0] in "#E" and _SHEET_ERROR.fullmatch(text)), None):
        notes.warning(f"{name}: {error!r} is a spreadsheet's error, and is taken as a value like any other.")
    plain: dict[str, str] = {}
    for text in texts:
        key = unicodedata.normalize("NFKC", text).strip().casefold().removesuffix(".")
        whole = _WHOLE_FLOAT.fullmatch(key) if key[-1:] == "0" else None
        if (len(key) > 1 or key.isdigit()) and plain.setdefault(key := whole[1] if whole else key, text) != text:
            notes.warning(f"{name}: {text!r} and {plain[key]!r} are taken as different; check the spaces and spelling.")
            break


def with_whole_ids(name: str, ids: Coded) -> Coded:
    """21 and 21.0 are one id: pandas writes the latter wherever a column has a gap."""
    floats = filter(None, (_WHOLE_FLOAT.fullmatch(text) for text in ids.values if text and text[-1] == "0"))
    known = set(ids.values)
    twins = {own[0]: own[1] for own in floats if own[1] in known and own[0][-4:-3] not in (".", ",")}
    if not twins:
        return ids
    text, whole = next(iter(twins.items()))
    notes.warning(f"{name}: {len(twins):,} id(s) are spelled in two ways, such as {whole} and {text}; each is one.")
    return ids.mapped(lambda text: twins.get(text, text))
