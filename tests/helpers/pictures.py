"""Whether a picture shows anything."""

import matplotlib.image
import numpy as np


def is_drawn(path):
    """Axes, ticks and titles are grey, so only what is drawn in them has colour."""
    pixels = matplotlib.image.imread(path)[..., :3]
    return np.mean(np.ptp(pixels, axis=-1) > 0.1) > 0.001
