"""Where a photo's noise comes from. `order` has the sources, and `check` tests their answers."""
