"""One recording of a BIDS dataset, and its derivative.

The sidecars are copied as text, with our additions. mne-bids would rebuild them from a Raw, which
renumbers codes, reads ``007`` as 7 and drops rows, and it holds a day's time axis in memory twice.
"""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
