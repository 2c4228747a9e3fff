# Choose arrival and service rates in five states for the least time in orbit.
#
# The main problem of Cordeiro and Kharoufeh (2012), section 5.2. Their best design
# has a mean time in orbit of 1.5465, and the optimum is 1.365643.

environment:
  # Row i holds the rates of switching from state i. Each row sums to 0.
  generator:
    - [-23, 6, 7, 9, 1]
    - [6, -19, 1, 4, 8]
    - [6, 2, -18, 9, 1]
    - [4, 1, 3, -11, 3]
    - [8, 1, 3, 1, -13]

# A rate is one number for all states, or a list with one for each.
# These two are chosen below, so here they are only a start.
arrival:
  rate: 1
service:
  rate: 2

# The server breaks down, idle or busy. An interrupted customer joins the orbit.
failure:
  rate: [0.5, 1.1, 1.5, 4, 1]
repair:
  rate: [2, 0.5, 8.5, 4.5, 6]

# Each customer in orbit tries again at this rate.
retrial:
  rate: [1, 4, 2, 8, 5]

minimize: mean_orbit_time

choose:
  arrival.rate: {min: 1, max: 5}
  service.rate: {min: 0, max: 4}

# Each constraint limits a weighted sum, with a weight for each state.
constraints:
  revenue: {of: {arrival.rate: [1, 1, 0.5, 2, 0.75]}, min: 6}
  budget: {of: {service.rate: [2, 1.5, 0.5, 2, 0.5]}, max: 20}
