"""JPEG XL. imagecodecs codes the pixels; what it neither tells nor sets is done here."""
