"""The whole pipeline for a Python program: arrays in, tracks out."""
