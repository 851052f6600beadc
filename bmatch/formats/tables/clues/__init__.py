"""What a table shows before its layout is known: where it lies, its rows and columns, and their headings."""
