"""What lets a plain loop over paths compile to vector instructions. Nothing here knows finance."""
