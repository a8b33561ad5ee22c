"""Accuracy and speed, measured on simulated scans through the `omr` command."""
