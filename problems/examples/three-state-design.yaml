# Choose rates in three states within bounds alone.
#
# Cordeiro (2007), section 6.3.1. The optimum is 0.505866.

environment:
  # The diagonal may be left at 0.
  generator:
    - [0, 1, 1]
    - [1, 0, 1]
    - [1, 1, 0]

# A chosen key needs no start, so arrival.rate and service.rate are left out.
failure:
  rate: [3, 2, 0.1]
repair:
  rate: [4, 7, 2]
retrial:
  rate: [1.5, 3, 5]

minimize: mean_orbit_time
choose:
  arrival.rate: {min: 1, max: 6}
  service.rate: {min: 1, max: 8}
