# Evaluate an unreliable server whose every job takes the same time.
#
# The M/G/1 queue of Cordeiro (2007), chapter 5. It is solved exactly with one
# server, no buffer, no losses, and one service rate for all states.

environment:
  states: [calm, storm]
  generator:
    - [-0.5, 0.5]
    - [1.5, -1.5]
arrival:
  rate: [0.3, 0.8]
service:
  rate: 2
  # Also {gamma: {scv: 0.5}} or {lognormal: {scv: 1.5}}, where scv is the
  # variance over the square of the mean.
  shape: deterministic
failure:
  rate: [0.1, 0.6]
repair:
  rate: [2, 3]
retrial:
  rate: [1, 2]
