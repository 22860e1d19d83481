"""The calibration wizard and the profile manager."""
