"""`sweep verify`: holding the numbers in a cube against certificates.

Start reading at `running.py`. `claims.py` gathers what the cube says about each instance, and
`judging.py` tests that on a worker. The cube is only read, and none of its code is run.
"""
