"""Tables as people save them, turned into plain columns of numbers.

A file becomes a `Grid` of cells (`files`), the grid a `Table` with headings (`layout`), and the table a
`Reading` (`reading`). Nothing is imported here, so that `options` loads without NumPy.
"""
