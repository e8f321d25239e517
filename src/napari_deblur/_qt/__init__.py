"""The panels. They show and edit state, and do no arithmetic."""
