"""What every method with instruments shares."""
