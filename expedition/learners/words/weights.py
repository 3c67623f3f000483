"""The nets' fitted weights, as a file of plain numbers and as a run folder's table."""

import os
import zlib
from pathlib import Path

import numpy as np

from expedition.learners.words.counts import WIDTH
from expedition.learners.words.nets import Net
from expedition.learners.words.rounds import FEEDBACK_WIDTH
from expedition.support.compiled import Array
from expedition.support.errors import ExpeditionError, notes

SHIPPED = Path(__file__).with_name("weights.txt")
VARIABLE = "EXPEDITION_WORD_WEIGHTS"  # names another file
_UNIT = 256
_LARGEST = 1_000
_HEADER = (
    "# The nets of the `words` interpreter, as scripts/fit-words makes them. A line holds the numbers of a net and a\n"
    f"# layer, and then one input's weights in 1/{_UNIT}ths; a layer's last line holds its biases. CRC-32: "
)


def write_weights(nets: list[Net], path: Path) -> None:
    rows = (
        [n, k, *row]
        for n, net in enumerate(nets)
        for k, layer in enumerate(net)
        for row in np.rint(layer * _UNIT).astype(int).tolist()
    )
    lines = [" ".join(map(str, row)) for row in rows]
    path.write_text("\n".join([f"{_HEADER}{_checksum(lines)}", *lines, ""]), "ascii")


def _checksum(lines: list[str]) -> int:
    return zlib.crc32("\n".join(lines).encode())


def weights_for_a_new_run() -> dict[str, Array]:
    """As a table with a row for each weight."""
    path = Path(os.environ.get(VARIABLE) or SHIPPED).expanduser()
    try:
        _, header, *lines = path.read_text("ascii").splitlines()
        if header.rpartition(" ")[2] != str(_checksum(lines)):
            raise ValueError("its checksum does not match")
        rows = [np.array(line.split(), np.int32) for line in lines]
        sizes = [len(row) - 2 for row in rows]
        table = {name: np.repeat([row[k] for row in rows], sizes) for k, name in enumerate(("net", "layer"))}
        table["output"] = np.concatenate([np.arange(size) for size in sizes])
        table["weight"] = (np.concatenate([row[2:] for row in rows]) / _UNIT).astype(np.float32)
        nets_of(table)
    except (OSError, ValueError, IndexError, OverflowError) as error:
        why = error.strerror if isinstance(error, OSError) else "it is damaged"
        remedy = "install Expedition again" if path == SHIPPED else f"make it again, or unset {VARIABLE}"
        raise ExpeditionError(f"cannot read the word learner's weights in {path} ({why}): {remedy}") from None
    if path != SHIPPED:
        notes.info(f"Took the word learner's weights from {path}, which {VARIABLE} names.")
    return table


def nets_of(table: dict[str, Array]) -> list[Net]:
    """Raises ValueError unless they are nets for this release's descriptions."""
    nets = []
    for number in np.unique(table["net"]):
        own = table["net"] == number
        layers = [own & (table["layer"] == k) for k in np.unique(table["layer"][own])]
        nets.append([table["weight"][rows].reshape(-1, max(table["output"][rows].max() + 1, 1)) for rows in layers])
    sound = bool(nets) and len(nets[0]) > 1 and bool((np.abs(table["weight"]) < _LARGEST).all())
    for net in nets if sound else ():
        widths = [WIDTH if net is nets[0] else nets[0][-2].shape[1] + FEEDBACK_WIDTH, *(each.shape[1] for each in net)]
        sound &= len(net) > 1 and [*(len(layer) - 1 for layer in net), 1] == widths
    if not sound:
        raise ValueError("its numbers are not the weights of nets")
    return nets
