"""Costly ways to find an adopted page, for a scan in which profiles and ORB features have failed."""
