"""Reading files into tables whose columns are recognised by role, and writing tables."""
