"""Ratios that hold for Gaussian noise of mean 0, and so turn robust statistics into its σ."""

SIGMA_PER_MEAN_DEVIATION = 1.2533  # σ over the mean of the absolute values: √(π / 2)
SIGMA_PER_MEDIAN_DEVIATION = 1.4826  # σ over the median of the absolute values
MEDIAN_SQUARE = 0.455  # the median of the squared values, over the variance
SIGMAS_TO_80TH_CENTILE = 0.84
Z = 1.96  # standard errors to each side, in a 95% interval
