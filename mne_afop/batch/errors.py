"""Put an error in one line."""

# What the package and the system raise when the input is at fault.
EXPECTED = (ValueError, OSError, ImportError, FloatingPointError)
# Remedies that are worded for Python, as the command line has them.
_AS_OPTIONS = {
    "ask to overwrite it": "pass --overwrite",
    "picks_artifact=['Fp1', ('F7', 'F8')]": "--eog Fp1 F7-F8",
    " in picks_artifact": " with --eog",
    " in picks.": " with --picks.",
    "the reader option ": "--reader-option ",
    "The reader option ": "--reader-option ",
    "Check that the model, or the method and the channels, are those that cleaned this recording": (
        "Repeat the options that clean was given, or give its --model"
    ),
    "Add them to info['bads'], or pass interpolate=True": (
        "Name them with --bads, or pass --interpolate"
    ),
    "Consider adding to info['bads']": "Consider naming with --bads",
    "Fit SoftProjection on a longer recording, then apply it to this one": (
        "Use --save-model on a longer recording, then give that --model for this one"
    ),
    "use mne_afop.clean": "use --method clean",
}


def as_options(text: str) -> str:
    """Return a message with its remedy put in terms of the command line."""
    for python, command in _AS_OPTIONS.items():
        text = text.replace(python, command)
    return text


def explain(error: BaseException) -> str:
    """Return the cause of an error, and its remedy where one is known."""
    text = " ".join(str(error).split())
    if isinstance(error, MemoryError):
        return "Out of memory. Use fewer --jobs, or close other programs."
    if isinstance(error, OSError) and error.strerror:
        place = f": {error.filename}" if error.filename else ""
        return f"{error.strerror}{place}. Check the path, its permissions and the free space."
    if isinstance(error, EXPECTED):
        return as_options(text)
    return f"Unexpected {type(error).__name__}: {text.rstrip('.')}. Run with --debug and report it."
