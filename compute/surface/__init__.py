"""From one day's quotes to forwards, an arbitrage-free surface and its local vol."""
