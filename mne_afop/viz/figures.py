"""What all figures have in common."""

from matplotlib.figure import Figure


def finish(fig: Figure, show: bool) -> Figure:
    """Show a figure made by pyplot if asked to, as MNE does, and return it."""
    import matplotlib.pyplot as plt

    if show and plt.get_backend().lower() != "agg":  # Agg has no window, and would warn
        plt.show()
    return fig


def plain(text: object) -> str:
    """Return a user's text such that Matplotlib draws it as it is, and not as mathematics."""
    return "".join(c if c.isprintable() else " " for c in str(text)).replace("$", r"\$")
