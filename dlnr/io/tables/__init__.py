"""From bytes to a table whose columns have roles, and from a table to a file."""
