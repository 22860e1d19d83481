"""The linear estimate of least error of a colour at a site, from the mosaic around it.

This is kriging, for a rough brightness that all colours share and a smoother rest in each.
"""

import numpy as np

from denoise_gui._base.planes import Doubles, Integers
from denoise_gui.photo.raw.patterns import Pattern

# How much a photo's colour varies beside its brightness, between neighbours and far apart.
_CHROMA_SHARE, _CHROMA_SMOOTHNESS = 0.06, 1.2


def weights(
    window: Pattern, places: Integers, colours: Integers, noise: float = 0, stretch: float = 1
) -> Doubles:
    """Return the weights (n, height, width) on a window's samples that give n estimates.

    `window` (height, width) has each site's colour. The estimates are of `colours` (n,) at `places`
    (n, 2), as row and column. `noise` is the samples' variance, where that of the difference in
    brightness between neighbours is about 2. At 0, a site's own colour is its sample. The picture
    is taken to change `stretch` times as slowly along a row as down a column.
    """
    known = np.indices(window.shape).reshape(2, -1).T
    all_colours = np.append(window, colours)
    steps = known[:, None] - np.vstack([known, places])
    distance = np.linalg.norm(steps * [stretch**0.5, stretch**-0.5], axis=2)
    chroma = _CHROMA_SHARE * distance**_CHROMA_SMOOTHNESS * (window.reshape(-1, 1) == all_colours)
    covariance = noise * np.eye(*distance.shape) - np.log1p(2 * distance) - chroma
    means = np.arange(3)[:, None] == all_colours  # Each colour's own mean is unknown.
    border = means[:, : len(known)].T
    columns = np.vstack([covariance, means])
    system = np.hstack([columns[:, : len(known)], np.vstack([border, np.zeros((3, 3))])])
    solution = np.linalg.solve(system, columns[:, len(known) :])[: len(known)]
    return solution.T.reshape(-1, *window.shape)
