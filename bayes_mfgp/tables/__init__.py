"""Reading and writing people's files. A new file format goes in `formats/`.

A `File` (source.py) becomes `Page`s (formats/), each page a `Table` (table.py), and the tables levels (reading.py).
"""
