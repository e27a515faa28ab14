"""Break-evens and verdicts that rest on what a trade really earned: listed strikes, revalued in full."""
