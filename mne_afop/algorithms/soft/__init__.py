"""Soft optimal projection: the method behind ``mne_afop.clean``."""
