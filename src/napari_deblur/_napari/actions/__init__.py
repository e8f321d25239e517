"""What the panels' buttons do."""
