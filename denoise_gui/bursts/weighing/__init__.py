"""How much each aligned frame counts in each place."""
