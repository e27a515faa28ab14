"""The one parser of spec files: axes, positions and hedges."""
