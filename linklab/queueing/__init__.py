"""Queues over time. This is central code: it feeds each link its packets, and judges each slot."""
