"""What the benchmarks share: one way to time, and one way to print."""

import time
from collections.abc import Callable


def best_time(work: Callable[[], object], repeats: int = 3, warm_up: bool = True) -> float:
    """Return the shortest wall time in seconds: other load only ever adds to it."""
    if warm_up:
        work()
    times = []
    for _ in range(repeats):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)


def print_table(header: list[str], rows: list[list[object]]) -> None:
    """Print a reStructuredText table, as the manual shows it."""
    cells = [[str(cell) for cell in row] for row in [header, *rows]]
    widths = [max(len(row[i]) for row in cells) for i in range(len(header))]
    rule = ["=" * width for width in widths]
    for row in [rule, cells[0], rule, *cells[1:], rule]:
        print("  ".join(cell.ljust(width) for cell, width in zip(row, widths)).rstrip())
    print()
