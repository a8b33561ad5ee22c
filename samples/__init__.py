"""Simulated respondents, paper and scanners: sample scans, test pages, training data."""
