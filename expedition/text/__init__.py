"""Reading and writing users' text: archives, encodings, tables and visible labels."""
