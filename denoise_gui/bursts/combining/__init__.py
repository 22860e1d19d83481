"""From aligned and weighed frames to one photo."""
