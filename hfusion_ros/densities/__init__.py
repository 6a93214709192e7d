"""Gaussian mixtures and multi-Bernoullis as stacked arrays."""
