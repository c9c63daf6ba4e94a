"""The maths, on (n_channels, n_times) arrays. Nothing here imports MNE. Not public."""
