"""Tags: EXIF and the TIFF directories it is made of, GPS and orientation."""
