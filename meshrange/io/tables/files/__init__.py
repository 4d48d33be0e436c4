"""Get the rows of a table of records out of a file, and find its headings."""
