"""The workspace: SQLite, page images, migrations."""
