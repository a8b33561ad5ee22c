"""Annotated PDFs and exports."""
