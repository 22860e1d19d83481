"""Block matching and 3-D collaborative filtering, for measured noise."""
