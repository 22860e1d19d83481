"""Measuring a camera's noise curve from flat patches. The wizard and the command share this."""
