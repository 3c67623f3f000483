"""The one way in for users' files and tables: find, decode, read and arrange."""
