"""`model`: a denoising network of the user's, in ONNX form."""
