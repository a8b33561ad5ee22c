"""Answers to scores. Pure Python, usable without the rest of omr."""
