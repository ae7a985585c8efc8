"""What several questions share: counts on short stretches, and close pairs."""
