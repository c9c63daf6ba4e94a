"""Take the manual's picture of the review page: ``python -m docs.review_page``, with Chromium."""

import tempfile
from io import BytesIO
from pathlib import Path

from PIL import Image

import mne_afop
from tests.chromium import chromium

SEED, START = 86, "0:44"  # a page with a spike and each kind of artifact


def picture() -> Image.Image:
    """Return the page of a simulated recording, in which the spikes are marked."""
    simulation = mne_afop.simulation.simulate(seed=SEED)
    spikes = simulation.events[simulation.events.description == "spike"]
    with tempfile.TemporaryDirectory() as folder, chromium(1280, 800) as reader:
        source, page = Path(folder, "simulated_raw.fif"), Path(folder, "page.html")
        simulation.raw.annotations.append(spikes.onset, 0, "spike")
        simulation.raw.save(source, verbose="error")
        raw = mne_afop.read_raw(source)
        model = mne_afop.SoftProjection().fit(raw, verbose="error")
        mne_afop.save_review_page(page, raw, model.apply(raw), model=model)
        reader.open(page).go_to(START)
        return Image.open(BytesIO(reader.driver.get_screenshot_as_png())).convert("RGB")


if __name__ == "__main__":
    small = picture().quantize(256, Image.Quantize.MAXCOVERAGE)
    small.save(Path(__file__).parent / "_static" / "review_page.png", optimize=True)
