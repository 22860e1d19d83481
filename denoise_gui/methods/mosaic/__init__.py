"""`auto` on a sensor's mosaic: one network denoises and demosaics it."""
