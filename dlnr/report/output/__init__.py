"""What every report is made of: its figures, its page, and its folder."""
