"""Another program's result, laid on the photo and brought to its tones."""
