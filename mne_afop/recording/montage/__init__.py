"""Which channels a recording has, and where they are."""
