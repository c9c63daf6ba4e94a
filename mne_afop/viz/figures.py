"""What all figures have in common."""

from matplotlib.figure import Figure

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
