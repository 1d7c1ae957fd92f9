/* Fault-tolerant facility location, for the data that ftfl-sweep reads and writes.

       glpsol --model ftfl.mod --data instance.dat                                  */

param i integer > 0;                   # facilities
param j integer > 0;                   # clients
param f {1..i} >= 0;                   # opening cost
param r {1..j} integer > 0;            # different facilities that a client needs
param c {1..i, 1..j} default -1;       # service cost; a pair without one is forbidden

# Sparse data lists the pairs, so that they need not be sought among all i * j.
set PAIRS dimen 2 default {k in 1..i, l in 1..j: c[k, l] >= 0};

var y {1..i} binary;                   # the facility is open
var x {PAIRS} >= 0;                    # the facility serves the client

minimize cost: sum {k in 1..i} f[k] * y[k] + sum {(k, l) in PAIRS} c[k, l] * x[k, l];

subject to served {l in 1..j}: sum {(k, l) in PAIRS} x[k, l] >= r[l];
subject to opened {(k, l) in PAIRS}: x[k, l] <= y[k];

solve;

printf "cost %.15g\n", cost.val;
printf "open";
printf {k in 1..i: y[k] > 0.5} " %d", k;
printf "\n";

end;
