"""Delta hedging, alike for simulated paths and for history: rules, triggers, costs and the ledger."""
