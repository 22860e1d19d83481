"""General weighted median filters. Public: `selection_probabilities` and `design`."""

from denoise_gui.gwm.designing import design
from denoise_gui.gwm.probabilities import selection_probabilities

__all__ = ["design", "selection_probabilities"]
