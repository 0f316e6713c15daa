"""Searching fault schedules for one that breaks a protocol. This is central code."""
