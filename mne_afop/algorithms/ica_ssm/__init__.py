"""ICA-SSM: muscle removal by a state-space model with more components than channels.

Equation and section numbers are those of the paper in Signal, Image and Video Processing 11,
761-768 (2017). ``fitting`` runs its stages in order, and ``remover`` applies the result.
"""
