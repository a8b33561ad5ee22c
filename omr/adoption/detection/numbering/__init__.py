"""Question numbers: finding them on the page, and giving each to its answers."""
