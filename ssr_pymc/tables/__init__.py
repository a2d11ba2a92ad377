"""Tables as people save them, turned into plain columns of numbers.

A file becomes a `Grid` of cells (`files`), the grid a `Table` with headings (`layout`), and the table a
`Reading` (`reading`). That gives the columns their parts, whole layouts first (`two_lists`, `known_layouts`, `marks`,
then `columns`), and last checks all that was left out or stands apart (`leftovers`, `group_check`, `summary_rows`,
`stray_values`). Nothing is imported here, so that `options` loads without NumPy.
"""
