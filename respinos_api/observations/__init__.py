"""What people observe at the bedside, and the scores that use it."""
