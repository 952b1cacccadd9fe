"""Tables of every kind, which one parser reads.

`cells` splits the lines, `headings` names the columns, `numbers` reads the cells, and `reading`
finds the header and the body. The result is a `table.Table`.
"""
