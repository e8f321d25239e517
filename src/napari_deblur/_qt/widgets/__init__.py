"""What both panels are built from."""
