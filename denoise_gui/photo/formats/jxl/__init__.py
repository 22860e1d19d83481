"""JPEG XL. imagecodecs codes the pixels; the header, colours and tags are read and set here."""
