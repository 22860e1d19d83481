"""A user's choices: a method and its parameters, presets, strokes, a guide, preferences."""
