"""A sensor's noise curve: from a profile, a tag or the photo itself."""
