"""The tests behind `findings`, one file for each kind of question."""
