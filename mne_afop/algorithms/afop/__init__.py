"""AFOP and DAFOP (Boudet et al. 2012)."""
