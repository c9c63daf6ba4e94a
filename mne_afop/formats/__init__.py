"""Reading and writing files: a module or a folder a format, listed in ``catalog``.

A format offers ``read(path, **options)``, which returns a ``Recording``, and, if we write it,
``write(recording, path)``, which returns its channels as written. ``files`` is the way in.
"""
