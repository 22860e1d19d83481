"""The denoising methods, one module each, and their registry."""
