"""Camera RAW: decoding it, developing it, and writing DNG."""
