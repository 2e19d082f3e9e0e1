"""Reading and writing people's files. A new file format goes here."""
