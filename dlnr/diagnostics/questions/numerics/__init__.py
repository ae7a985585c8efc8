"""What several questions share: places on branches, pairs, profiles and a mixed model."""
