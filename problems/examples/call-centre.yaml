# Staff a call centre whose callers hang up and redial, at the least wage cost.
#
# Time is in minutes. The figures are made up.

environment:
  states: [quiet, normal, rush]
  generator: # a spell lasts 30 to 60 minutes on average
    - [0, 1/60, 0]
    - [1/120, 0, 1/120]
    - [0, 1/30, 0]
arrival:
  rate: [1, 2, 3.5]
  join: 0.8 # of those who get the busy tone, the share who call again
service:
  rate: 1/4 # a call takes four minutes
  servers: [9, 14, 20]
  buffer: 5 # lines for callers on hold
abandonment:
  rate: 1/2 # callers hold for two minutes on average
  join: 0.6 # and this share of those who hang up redial
retrial:
  rate: 1/5
  persist: 0.8
  expiry: 1/30 # some give up before they redial
wait_limit: 20/60

# Agents by state, times the share of time in that state, times the wage there.
minimize:
  service.servers: [0.286, 0.571, 0.179]
choose:
  service.servers: {min: 1, max: 25}
constraints:
  answered-late: {of: late_probability, max: 0.1} # 90% within 20 seconds
  lost: {of: loss_probability, max: 0.02}
