"""Text files: from bytes to lines, cells and a table.

A byte-order mark, any line ends and quoted cells are accepted. The separator is told from the shape
of the whole table, so a cell may hold a list with another, such as [18 -25 7]. Such columns are
passed over, as are empty ones, those of words, and pandas' index.
"""
