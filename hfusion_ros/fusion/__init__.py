"""Weights, clustering, fusion rules and identities."""
