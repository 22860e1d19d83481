"""The `denoise-gui` window: the only package that imports Qt."""
