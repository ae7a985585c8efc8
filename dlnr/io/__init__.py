"""Networks and patterns from and to files, tables and other libraries."""
