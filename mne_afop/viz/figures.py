"""What all figures have in common."""

from io import BytesIO

from matplotlib.figure import Figure
from PIL import Image

from ..algorithms.engine import ELECTRODE, MUSCLE, OCULAR, UNREPAIRED

ORIGINAL, CLEANED, REMOVED = "#d1495b", "#1a1a1a", "#0072b2"
# From Okabe and Ito's palette, which readers with colour blindness can tell apart.
KIND_COLOURS = {OCULAR: "#0072b2", MUSCLE: "#e69f00", ELECTRODE: "#009e73", UNREPAIRED: "#d55e00"}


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
