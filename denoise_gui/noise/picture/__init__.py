"""Measuring the noise of a developed picture."""
