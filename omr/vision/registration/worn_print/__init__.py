"""Identifies a printed page whose marks and codes are too bold or grainy to be detected as they are."""
