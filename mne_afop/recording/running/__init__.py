"""Run an engine over a recording or a stream, block by block."""
