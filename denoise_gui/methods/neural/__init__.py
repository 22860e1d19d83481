"""`neural`: a small network that is told the measured noise."""
