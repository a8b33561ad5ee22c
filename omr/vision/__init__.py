"""Page image to aligned page to ink to a reading per item. No files, no database."""
