"""Regression on EOG references: RLS (He et al. 2004) and ARMAX (Shooshtari et al.)."""
