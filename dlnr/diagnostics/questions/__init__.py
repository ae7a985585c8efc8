"""The questions that `findings` asks of a pattern and `compare_groups` of groups, one to a file."""
