"""Results as tables for people. Labels and payloads are users' text, and never become markup."""
