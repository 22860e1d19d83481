"""Comparing methods by eye and by number. No Qt here."""
