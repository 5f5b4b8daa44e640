"""From the bytes of a file to a Table: rows of text, with no meaning yet."""
