"""What each camera maker's own tags say, where LibRaw does not tell it or tells it wrongly."""
