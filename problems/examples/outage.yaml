# See how long a service takes to recover from an outage, while its clients retry.
#
# The figures are made up.

time_unit: s

environment:
  states: [before, outage, after]
  timetable: {lengths: [10 s, 15 s, 2 min], start: steady}
arrival:
  rate: 40/s
service:
  rate: [5/s, 0, 5/s] # for each worker; in the outage all stand still
  servers: 10
  buffer: 10 # a request that finds it full is refused, and retried
retrial:
  mean_time: 2 s
  expiry: 1 per min # a client's deadline is a minute on average
