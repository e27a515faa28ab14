"""What the store holds, read back as the objects that stages and commands work with."""
