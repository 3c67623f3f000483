"""A colour for each kind of concept, the same in every picture and page."""

import colorsys

DOT, LAND, SHORE = 0.68, 0.96, 0.8  # the lightness of a concept on the map, of its island, and of the island's rim
LABEL = "#1c2733"
_GOLDEN_TURN = 0.381966  # of the colour circle, so that no number of kinds comes back to the same hue


def kind_colour(kind: int, lightness: float) -> str:
    """
    >>> kind_colour(0, 0.62)
    '#5fa1dd'
    """
    hue = (0.58 + kind * _GOLDEN_TURN) % 1
    saturation = (0.65, 0.36, 0.5)[kind % 3]
    return "#" + "".join(f"{round(255 * part):02x}" for part in colorsys.hls_to_rgb(hue, lightness, saturation))
