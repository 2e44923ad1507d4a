"""A station that runs by itself.

One light process keeps the time and the books. Receiving, drawing and downloading each happen in a process
of their own, so that none can hold up another, and a crash costs only that piece of work.
"""
