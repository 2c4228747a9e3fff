# Choose how many jobs may share a processor, for the fewest losses.
#
# Dudin, Dudin, Dudina and Samouylov (2017), section 5. The best limits are 5 and 7.

environment:
  states: [down, normal, fast]
  generator:
    - [-0.06, 0.04, 0.02]
    - [0.0002, -0.0005, 0.0003]
    - [0.0004, 0.0005, -0.0009]
arrival:
  rate: [2, 5, 8]
  # Bursty traffic: d1 holds the phase changes that bring an arrival, d0 the
  # others. The process is scaled to the rate of each state.
  map:
    d0: [[-1.35164, 0], [0, -0.04387]]
    d1: [[1.34265, 0.00899], [0.024435, 0.019435]]
  join: [0.95, 0.9, 0.9]
service:
  rate: [0, 10, 20]
  servers: [0, 10, 15] # the most in service at once
  # For each state, the total speed with 1, 2, … in service.
  sharing:
    - []
    - [0.97, 0.94, 0.91, 0.88, 0.85, 0.82, 0.79, 0.76, 0.73, 0.7]
    - [0.985, 0.97, 0.955, 0.94, 0.925, 0.91, 0.895, 0.88, 0.865, 0.85, 0.835, 0.82, 0.805, 0.79, 0.775]
retrial:
  rate: 0.2
  persist: [0.95, 0.9, 0.9] # the chance that a blocked retrial tries again
# Jobs in service break off, and sooner in a crowd.
impatience:
  rate: [0, 0.03, 0.04]
  crowding: [1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15]
  join: [0.5, 0.4, 0.4]
# When the limit drops, the jobs above it are evicted.
eviction:
  join: [1, 0.6, 0.7]

minimize: loss_probability
choose:
  service.servers: {min: [0, 1, 1], max: [0, 10, 15]} # min = max pins a value
constraints:
  order: {of: {service.servers: [0, 1, -1]}, max: 0}
