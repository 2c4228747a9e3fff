# Size a service whose clients retry through outages, at the least cost.
#
# Time is in seconds. The figures are made up.

environment:
  states: [healthy, degraded, outage]
  generator:
    - [0, 1/600, 1/3600]
    - [1/60, 0, 1/300]
    - [1/20, 0, 0]
arrival:
  rate: 8
service:
  rate: [2, 1, 0] # requests a second, for each worker
  servers: [8, 8, 0] # an outage is a state without servers
  buffer: 4
retrial:
  rate: 1/2
  expiry: 1/60 # a client's deadline is a minute on average

# A worker costs 1 when healthy and 0.3 on standby; a queue slot costs 0.05.
minimize:
  service.servers: [1, 0.3, 0]
  service.buffer: 0.05
choose:
  service.servers: {min: [4, 4, 0], max: [14, 20, 0]}
  service.buffer: {min: 0, max: 12}
constraints:
  latency: {of: mean_sojourn_time, max: 1}
  errors: {of: loss_probability, max: 0.005}
