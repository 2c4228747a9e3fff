# Find the buffer and the retry policy with which a service recovers from an outage.
#
# As it stands, it never does: the workers stay busy with requests whose clients have
# already timed out and tried again. Time-outs are only simulated:
#
#   optrates simulate retry-storm.yaml
#   optrates solve retry-storm.yaml --method simulation
#
# The figures are made up.

time_unit: s

environment:
  states: [before, outage, after]
  timetable: {lengths: [5 s, 1 min, 1 min]}
arrival:
  rate: 2000/s
service:
  rate: [20/s, 0, 20/s] # 50 ms a request; in the outage all workers stand still
  servers: 128
  buffer: 5000
timeout:
  after: 1 s # the request keeps its place, and is served in vain
retrial:
  mean_time: 500 ms
  shape: uniform # full jitter
  backoff: 2
  limit: 3

minimize: loss_probability
choose:
  service.buffer: {min: 0, max: 5000, step: 250}
  retrial.limit: {min: 0, max: 5}
constraints:
  recovers: {of: recovery_time, max: 20 s}
