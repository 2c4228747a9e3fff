# Evaluate twelve stations that share one bus and back off when it is busy.
#
# A CSMA network, after the matrix-analytic thesis (see docs/published-figures.md).

arrival:
  sources: 12 # a station sends nothing new until its packet is through
  rate: 0.07 # of each idle station
  # A shape has no scale of its own: it is stretched to the mean 1 / rate.
  shape: {initial: [0.1, 0.9], generator: [[-0.22, 0], [0, -1.73]]}
service:
  rate: 1
  shape: {erlang: 2}
retrial:
  rate: 0.8
wait_limit: 5
