"""What becomes of a study's results: gates, the run's folder and manifest, its page, and reading it back."""
