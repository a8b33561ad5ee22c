"""Files to page images, one at a time."""
