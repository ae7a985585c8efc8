"""Many patterns with their groups and subjects: reading them, and working on each."""
