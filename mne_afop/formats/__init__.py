"""Read and write recordings: one module or folder a file format."""
