"""Running a scan: worker processes read the pages and draw the reports, and the parent stores them."""
