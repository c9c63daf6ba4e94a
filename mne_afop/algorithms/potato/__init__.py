"""The Riemannian potato (Barachant et al. 2013), and the potato field."""
