"""What all steps of reading share: the options, the notes and warnings, and column headers."""
