# Evaluate an unreliable server whose conditions switch among seven states.
#
# Cordeiro and Kharoufeh (2012), Tables 1 and 2: 5.9904 in orbit, for a mean time
# of 3.0902. State 2 is overloaded on its own, yet the queue is stable.
# Nothing is chosen, so use eval. Try --wait, and --sensitivity mean_orbit_time.

environment:
  generator:
    - [-7.6, 2, 3, 1, 1, 0.1, 0.5]
    - [0.5, -8, 2.5, 1, 2, 0.8, 1.2]
    - [0.3, 1.5, -5.8, 1, 1, 1, 1]
    - [2, 3, 5, -11.2, 0.1, 1, 0.1]
    - [0.8, 2.5, 2, 1.1, -7.9, 0.7, 0.8]
    - [1.5, 1, 1.6, 1.2, 0.5, -6.3, 0.5]
    - [2, 2.5, 2, 1, 1.8, 0.9, -10.2]
arrival:
  rate: [3, 1, 3, 2, 2, 0.5, 0.5]
service:
  rate: [7, 3, 12.5, 12.5, 4.5, 2, 4]
failure:
  rate: [0.5, 1.1, 1.5, 4, 1, 0.7, 1.5]
repair:
  rate: [2, 0.5, 0.5, 2, 6, 3, 0.5]
retrial:
  rate: [1, 11, 2, 2, 5, 1, 0.5]

# With --wait, late_probability is the chance of waiting longer than this.
wait_limit: 2
