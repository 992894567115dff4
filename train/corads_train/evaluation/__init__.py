"""Playing agents and scoring them: one loop, its workers, and the studies that use it."""
