"""The parts of which every kind of instance is made.

Start reading at `question`, which has the requirements, the limit, weights and penalties, and at
`costs`. Costs give `ranked` lists, the arrays that compiled code works on. For points those are
short `lists`, filled from the `neighbours` under one of the `distances`. `side_data` holds what is
no part of the problem, and `schedule` has leases and bookings.
"""
