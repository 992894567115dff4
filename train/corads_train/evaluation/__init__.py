"""Playing agents and scoring them: the one loop, what goes into it, and its workers."""
