# Staff a call centre whose callers hang up and redial, at the least wage cost.
#
# The figures are made up.

time_unit: min # of JSON and CSV results, and of any bare rate or time

environment:
  states: [quiet, normal, rush]
  generator: # a spell lasts 30 to 60 minutes on average
    - [0, 1/60, 0]
    - [1/120, 0, 1/120]
    - [0, 1/30, 0]
arrival:
  rate: [450 per hour, 900 per hour, 1400 per hour]
service:
  mean_time: 4 min
  servers: [35, 65, 100] # today's staff, for eval and simulate
  buffer: unlimited # nobody gets the busy tone
abandonment:
  mean_time: 3 min # how long a caller would hold, on average
  join: 40% # of those who hang up, the share who redial
retrial:
  mean_time: 10 min
eviction:
  finish: 100% # when a spell ends, agents who leave finish their calls
wait_limit: 20 s

# Wages per hour, averaged over time. An agent costs more in a rush.
minimize: average([20, 20, 25] * service.servers)
choose:
  service.servers: {min: 1, max: 200}
constraints:
  answered: {of: service_level, min: 80%, states: each} # not only on average
