"""One thin class a method. Import them from ``mne_afop``."""
