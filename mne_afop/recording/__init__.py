"""The one boundary between MNE objects and arrays. Not public."""
