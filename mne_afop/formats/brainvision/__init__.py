"""BrainVision: a header, a file of markers and a file of samples.

MNE reads the samples. An output has the header of its source, or else one from pybv. pybv takes
all samples at once and knows three types of marker, so those two files are written here.
"""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
