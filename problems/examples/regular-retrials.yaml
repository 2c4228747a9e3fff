# Evaluate a queue whose customers retry at fairly regular intervals.
#
# The matrix-analytic thesis (see docs/published-figures.md), Table 4.3: a mean
# wait of 1.878. Compare eval --wait with eval --wait --method pooled-retrials.

arrival:
  rate: 0.6
service:
  rate: 1
retrial:
  rate: 3.3
  shape: {erlang: 2}
