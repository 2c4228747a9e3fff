# Evaluate two unreliable servers whose interrupted customers may leave.
#
# Crawford (2007), Table 4.6, last row. The mean orbit is 25.47; his
# approximation, eval --method phase-merging, gives 15.11.

arrival:
  rate: 6
  join: 1 # the chance that a blocked arrival joins the orbit
service:
  rate: 6
  servers: 2
failure:
  rate: 0.01
  join: 0.5 # the same for an interrupted customer
repair:
  rate: 5
retrial:
  rate: 0.1
