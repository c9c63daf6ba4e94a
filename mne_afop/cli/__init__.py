"""The command line: argument parsing and printing, with no logic of its own."""

import signal
import threading
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from ..batch.errors import explain
from .arguments import parse
from .commands import COMMANDS
from .printing import complain

__all__ = ["main"]


class _Stopped(KeyboardInterrupt):
    """A signal other than Ctrl-C. It unwinds the same way, so that scratch files are removed."""


@contextmanager
def _stoppable() -> Iterator[None]:
    def stop(number: int, frame: object) -> None:
        raise _Stopped(number)

    numbers = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]
    # A signal that is ignored, as under nohup, stays so. Only the main thread may set handlers.
    numbers = [number for number in numbers if signal.getsignal(number) == signal.SIG_DFL]
    if threading.current_thread() is not threading.main_thread():
        numbers = []
    for number in numbers:
        signal.signal(number, stop)
    try:
        yield
    finally:
        for number in numbers:
            signal.signal(number, signal.SIG_DFL)


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command.

    Parameters
    ----------
    argv : sequence of str | None
        The words after ``mne-afop``. By default, those of this process.

    Returns
    -------
    status : int
        0 on success, 1 on an error, 3 if some files of a batch failed, or 128 plus the number of
        the signal that stopped it. Arguments that cannot be parsed exit with 2.
    """
    args = parse(argv)
    try:
        with _stoppable():
            return COMMANDS[args.command](args)
    except KeyboardInterrupt as stop:
        advice = " Run the same command to resume." if args.command == "batch" else ""
        complain(f"Stopped. No half-written file is left.{advice}")
        return 128 + (stop.args[0] if isinstance(stop, _Stopped) else signal.SIGINT)
    except Exception as error:
        if args.debug:
            raise
        complain(explain(error))
        return 1
