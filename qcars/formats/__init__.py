"""Reading and writing files. Parsing text is kept apart from opening files."""
