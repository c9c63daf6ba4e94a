"""MNE's spherical splines as a matrix, so that they can be applied block by block."""

import mne
import numpy as np

HEAD_RADIUS = 0.095  # m


def spline_matrix(positions: np.ndarray, bad: np.ndarray) -> np.ndarray:
    """Return the weights (n_bad, n_good) that rebuild the ``bad`` electrodes from the others.

    ``positions`` (n, 3) are unit vectors from the centre of the head, and ``bad`` is a mask.
    """
    names = [str(row) for row in range(len(positions))]
    montage = mne.channels.make_dig_montage(
        dict(zip(names, HEAD_RADIUS * positions)), coord_frame="head"
    )
    info = mne.create_info(names, 1.0, "eeg").set_montage(montage, verbose="error")
    info["bads"] = [name for name, lost in zip(names, bad) if lost]
    probe = mne.io.RawArray(np.eye(len(names)), info, verbose="error")
    return probe.interpolate_bads(origin=(0, 0, 0), verbose="error").get_data()[np.ix_(bad, ~bad)]
