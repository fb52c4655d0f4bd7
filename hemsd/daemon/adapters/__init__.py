"""The ways in and out: messages become events, and actions become messages."""
