/* Fault-tolerant facility location, for the data that ftfl-sweep reads and writes.

       glpsol --model ftfl.mod --data instance.dat                                  */

param i integer > 0;                   # facilities
param j integer > 0;                   # clients
param f {1..i} >= 0;                   # opening cost
param r {1..j} integer > 0;            # different facilities that a client needs
param c {1..i, 1..j} default -1;       # service cost; a pair without one is forbidden

# Sparse data lists the pairs, so that they need not be sought among all i * j.
set PAIRS dimen 2 default {k in 1..i, l in 1..j: c[k, l] >= 0};

# The rest is optional.
param max_open integer >= 0 default i;
param must_open {1..i} binary default 0;
param penalty {1..j} default -1;       # for each connection that is not made; -1 allows none
param most := max {l in 1..j} r[l];
param rank_weights {1..most} default 1;  # they never rise

# Under weights, each of a client's connections is a rank of its own. Otherwise one rank has all.
param weighted := if exists {n in 1..most} rank_weights[n] != 1 then 1 else 0;
param ranks {l in 1..j} := if weighted then r[l] else 1;

var y {k in 1..i} integer >= must_open[k], <= 1;  # the facility is open
var x {(k, l) in PAIRS, 1..ranks[l]} >= 0;        # the facility serves the client at that rank
var u {l in 1..j, 1..ranks[l]} >= 0, <= if penalty[l] >= 0 then r[l] else 0;  # unmade connections

minimize cost: sum {k in 1..i} f[k] * y[k]
    + sum {(k, l) in PAIRS, n in 1..ranks[l]} rank_weights[n] * c[k, l] * x[k, l, n]
    + sum {l in 1..j, n in 1..ranks[l]} rank_weights[n] * penalty[l] * u[l, n];

subject to served {l in 1..j, n in 1..ranks[l]}:
    sum {(k, l) in PAIRS} x[k, l, n] + u[l, n] >= r[l] / ranks[l];
subject to opened {(k, l) in PAIRS}: sum {n in 1..ranks[l]} x[k, l, n] <= y[k];
subject to limited: sum {k in 1..i} y[k] <= max_open;

solve;

printf "cost %.15g\n", cost.val;
printf "open";
printf {k in 1..i: y[k] > 0.5} " %d", k;
printf "\n";

end;
