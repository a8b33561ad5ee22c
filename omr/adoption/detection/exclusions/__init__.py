"""What looks like answers and is not: headings, examples, totals. Start at `non_items`."""
