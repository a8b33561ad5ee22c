"""Workers, and collating pages into forms."""
