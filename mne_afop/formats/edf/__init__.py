"""EDF, BDF and their "+" forms, in bounded memory.

MNE interprets the header, and edfio decodes the samples, a block of records at a time. The rest
is done here, because neither can: both time annotations without regard to pauses and hide the
records' time stamps, and both hold every sample in memory in order to write a file.
"""

from .reader import read
from .writer import write

__all__ = ["read", "write"]
