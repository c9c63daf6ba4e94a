"""The length of a data record."""

from typing import NamedTuple

from .scale import WIDTH

RECORD_SECONDS = (0.1, 5.0)  # shorter records are mostly time stamps; viewers dislike longer ones


class Record(NamedTuple):
    """The length of a data record: in samples of the EEG, and in seconds as the header has them."""

    samples: int
    seconds: str

    @property
    def sfreq(self) -> float:
        """The sampling rate that a reader works out."""
        return self.samples / float(self.seconds)


def choose_record(sfreq: float, n_times: int) -> Record:
    """Return the record that keeps the rate, then needs no padding, then is nearest a second."""
    shortest, longest = (max(round(seconds * sfreq), 1) for seconds in RECORD_SECONDS)
    records = [
        Record(n, f"{n / sfreq:.{WIDTH - 2}f}".rstrip("0").rstrip("."))
        for n in range(shortest, longest + 1)
    ]
    return min(
        records,
        key=lambda record: (
            abs(record.sfreq - sfreq),
            n_times % record.samples > 0,
            abs(record.samples - sfreq),
        ),
    )
