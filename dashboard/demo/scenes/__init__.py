"""What the demo adds to the LASA record, a module per feature, in the order of their names.

A module may have `load()`, which runs before the demo is announced and must be quick, and
`play(stopping)`, which runs in a thread of its own afterwards and may take its time.
Its files go in through `lasa_record.take_in`, and their names say that they are simulated.
"""
