"""The parts of which every kind of instance is made.

Start reading at `question`, the limit, weights and penalties. `cost_source` says how costs are
read, `side_data` holds what is no part of the problem, and `schedule` has leases and bookings.
"""
