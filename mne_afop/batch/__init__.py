"""Clean files: one, a folder or a BIDS dataset, here or on a cluster."""
