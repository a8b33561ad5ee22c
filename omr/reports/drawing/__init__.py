"""One way to draw, for PDF pages and SVG pictures alike."""
