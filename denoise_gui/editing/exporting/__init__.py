"""The queue that saves and exports photos in the background."""
