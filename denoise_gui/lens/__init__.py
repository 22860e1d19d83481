"""What a lens did to a RAW photo, measured from the photo and undone: fringes and softness."""
