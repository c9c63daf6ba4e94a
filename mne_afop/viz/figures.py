"""What all figures have in common."""

from collections.abc import Iterable
from io import BytesIO
from itertools import cycle

from matplotlib.figure import Figure
from PIL import Image

from ..algorithms.engine import ELECTRODE, MUSCLE, OCULAR, REPAIRED, UNCERTAIN, UNREPAIRED
from ..recording.source import is_bad

ORIGINAL, CLEANED, REMOVED = "#d1495b", "#1a1a1a", "#0072b2"
BEHIND = "#9097a0"  # the original, where it lies behind the cleaned trace
# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
KIND_COLOURS = {OCULAR: "#0072b2", MUSCLE: "#e69f00", ELECTRODE: "#009e73", UNREPAIRED: "#d55e00"}
OTHER_COLOURS = ("#cc79a7", "#56b4e9", "#7a5195", "#8c6d31", "#999933", "#44aa99")


def kind_colours(kinds: Iterable[str]) -> dict[str, str]:
    """Return a colour for each description. A doubt has the colour of the same kind of repair."""
    colours, spare, found = dict(KIND_COLOURS), cycle(OTHER_COLOURS), {}
    for kind in sorted(set(kinds)):
        key = UNREPAIRED if is_bad(kind) else kind.replace(UNCERTAIN, REPAIRED, 1)
        if key not in colours:
            colours[key] = next(spare)
        found[kind] = colours[key]
    return found


def finish(fig: Figure, show: bool) -> Figure:
    """Show a figure made by pyplot if asked to, as MNE does, and return it."""
    import matplotlib.pyplot as plt

    if show and plt.get_backend().lower() != "agg":  # Agg has no window, and would warn
        plt.show()
    return fig


def plain(text: object) -> str:
    """Return a user's text such that Matplotlib draws it as it is, and not as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")


def small_png(fig: Figure, dpi: float) -> bytes:
    """Return a figure as a PNG with a palette, which takes a fraction of the usual size."""
    full, small = BytesIO(), BytesIO()
    fig.savefig(full, format="png", dpi=dpi, facecolor="white", pil_kwargs={"compress_level": 0})
    # Of Pillow's methods, this one keeps the page white and rare colours true.
    Image.open(full).convert("RGB").quantize(256, Image.Quantize.MAXCOVERAGE).save(small, "png")
    return small.getvalue()
