"""Where the reference lies in each frame: by texture, by stars, or by both."""
