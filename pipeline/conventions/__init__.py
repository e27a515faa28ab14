"""What each underlying is called, when it trades and when its options settle."""
