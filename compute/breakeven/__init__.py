"""Break-even vol, skew and convexity, after Sepp (2010), whose equation numbers these modules cite."""
