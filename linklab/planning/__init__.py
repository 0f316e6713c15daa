"""Optimal schedules by column generation. This is central code, and a yardstick.

A column is a set of links that can transmit together, and a schedule gives each column a share of the time.
Wang and Bohacek, "Practical Computation of Optimal Schedules in Multihop Wireless Networks".
"""
