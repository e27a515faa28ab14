"""The one door to history: an underlying as of an instant, always current and with nothing from later."""
