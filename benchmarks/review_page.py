"""Size and speed of the review page, in a headless Chromium that draws without a graphics card.

Run it from the root of a checkout with the ``tests`` extra, with Chromium and chromedriver on the
PATH. An hour is simulated twice: as it comes, and as a worst case that is noisy throughout, with
hum, heartbeat and muscle removed at all times. ``--hours 24`` measures a long recording as well.
"""

import argparse
import sys
import tempfile
import time
from pathlib import Path

import mne
import numpy as np
from long_recording import SFREQ, make_input, run
from matplotlib.figure import Figure
from timing import print_table

import mne_afop
from mne_afop.algorithms.engine import Detection, Result, Windowed
from mne_afop.preprocessors.method import Method

sys.path.insert(0, str(Path(__file__).parents[1]))
from tests.chromium import chromium  # noqa: E402

TURNS = 40
# From the key going down until the frame that shows the new page has been drawn.
TURN = """
const done = arguments[0], began = performance.now(), canvas = document.getElementById("traces");
new MutationObserver((_, observer) => {
  if (canvas.ariaBusy === "true") return;
  observer.disconnect();
  requestAnimationFrame(() => setTimeout(() => done(performance.now() - began)));
}).observe(canvas, { attributeFilter: ["aria-busy"] });
document.body.dispatchEvent(new KeyboardEvent("keydown", { key: "ArrowRight", bubbles: true }));
"""


class Bands(Windowed):
    """Takes three bands for three kinds of artifact, at all times."""

    step, margin = 1, 0

    def process(self, block: np.ndarray) -> Result:
        """Return the bands."""
        n_times = block.shape[1]
        spectrum, freqs = np.fft.rfft(block), np.fft.rfftfreq(n_times, 1 / SFREQ)
        line = np.abs(freqs - 50) < 0.5
        gains = {"hum": line, "muscle": 0.9 * (freqs > 20) * ~line, "heartbeat": 0.1 * (freqs < 20)}
        parts = {f"artifact/{k}": np.fft.irfft(spectrum * g, n_times) for k, g in gains.items()}
        found = [Detection(kind, 0, n_times) for kind in parts]
        return Result(sum(parts.values()), found, parts=parts)


class Restless(Method):
    """A cleaner whose repairs overlap everywhere."""

    picks, _learned = None, ()

    def _check_params(self) -> None:
        pass

    def _learn(self, sampler: object) -> None:
        pass

    def _engine(self, usable: np.ndarray) -> Bands:
        return Bands()

    def plot(self, show: bool) -> Figure:
        """Return a blank figure."""
        return Figure((1, 1))


def write_worst_case(source: Path, page: Path) -> None:
    raw = mne_afop.read_raw(source, preload=True)
    noise, hum = np.random.default_rng(0).standard_normal, np.sin(2 * np.pi * 50 * raw.times)
    raw.apply_function(lambda values: values + 25e-6 * noise(len(values)) + 1e-4 * noise() * hum)
    model = Restless().fit(raw)
    mne_afop.save_review_page(page, raw, model.apply(raw), model=model)


def in_browser(page: Path) -> list[str]:
    """Return the size, the pages that are there, and the times to open and to turn."""
    with chromium(1920, 1000) as reader:
        began = time.perf_counter()
        reader.open(page)
        opening = time.perf_counter() - began
        held = len(reader.all("script[data-page]"))
        turns = [reader.driver.execute_async_script(TURN) for _ in range(TURNS)]
    times = f"{opening:.1f}", f"{np.median(turns):.0f}", f"{max(turns):.0f}"
    return [f"{page.stat().st_size / 1e6:.1f}", str(held), *times]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, help="also measure a recording this long")
    args = parser.parse_args()
    mne.set_log_level("ERROR")
    with tempfile.TemporaryDirectory() as scratch:
        folder, costs, pages = Path(scratch), [], {}
        for hours in filter(None, (1.0, args.hours)):
            source = make_input(folder / f"{hours:g}h.edf", 3600 * hours)
            pages[f"{hours:g} h"] = page = source.with_suffix(".html")
            command = "clean", source, "-o", folder / "out.edf", "--overwrite", "--quiet"
            for report in ((), ("--report", page)):
                wall, _, peak = run(*command, *report)
                costs.append(
                    [f"{hours:g} h", "yes" if report else "no", f"{wall:.0f}", f"{peak:.0f}"]
                )
        print_table(["length", "--report", "wall (s)", "peak (MB)"], costs)
        pages["1 h, worst case"] = folder / "worst.html"
        write_worst_case(folder / "1h.edf", folder / "worst.html")
        print_table(
            ["recording", "MB", "pages of 10 s", "open (s)", "turn (ms)", "slowest turn (ms)"],
            [[name, *in_browser(page)] for name, page in pages.items()],
        )


if __name__ == "__main__":
    main()
