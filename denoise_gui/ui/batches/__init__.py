"""Many photos: the filmstrip, and exporting them all."""
