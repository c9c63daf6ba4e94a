"""Annotations: place them on their samples, and undo what they stand for."""
