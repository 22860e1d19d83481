"""All methods, by name."""

from typing import Any

from denoise_gui.methods import auto, epsilon, weighted_median
from denoise_gui.methods.baselines import gaussian, median
from denoise_gui.methods.bilateral import adaptive, robust, self_cross
from denoise_gui.methods.bilateral import classic as bilateral
from denoise_gui.methods.bm3d import method as bm3d
from denoise_gui.methods.declaration import Method
from denoise_gui.methods.neural import method as neural
from denoise_gui.methods.user_model import method as user_model
from denoise_gui.methods.wavelets import bls_gsm
from denoise_gui.methods.wavelets import thresholding as wavelets

_ALL: list[Method[Any]] = [
    auto.METHOD,
    neural.METHOD,
    bm3d.METHOD,
    bilateral.METHOD,
    adaptive.METHOD,
    epsilon.METHOD,
    robust.METHOD,
    self_cross.METHOD,
    weighted_median.GWM,
    bls_gsm.METHOD,
    *wavelets.METHODS,
    gaussian.METHOD,
    median.METHOD,
    weighted_median.LINEAR,
    user_model.METHOD,
]
METHODS = {method.name: method for method in _ALL}
# Those that need nothing from the user.
BUILT_IN = [name for name in METHODS if name != user_model.METHOD.name]
