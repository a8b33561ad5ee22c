"""Scan and score paper questionnaires."""
