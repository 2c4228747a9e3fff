# Follow a call centre through its day, from a forecast by the half hour.
#
# The figures are made up. Lunch breaks leave it short of agents.

time_unit: min # of JSON and CSV results, and of any bare rate or time

environment:
  timetable: {lengths: 30 min, clock: "07:00", start: empty}
arrival:
  count: {file: made-up.csv, column: calls} # first calls, without redials
service:
  mean_time: {file: made-up.csv, column: AHT, unit: s}
  servers: {file: made-up.csv, column: agents}
  buffer: unlimited # nobody gets the busy tone
abandonment:
  mean_time: 3 min # how long a caller would hold, on average
  join: 40% # of those who hang up, the share who redial
retrial:
  mean_time: 10 min
eviction:
  finish: 100% # agents who go off duty finish their calls
wait_limit: 20 s

constraints:
  answered: {of: service_level, min: 80%, states: each}

# For your own forecast, name its file above (CSV or .xlsx), and delete what follows.
tables:
  made-up.csv: |
    interval, calls, AHT, agents
    07:00,       55, 230,     10
    07:30,       85, 230,     14
    08:00,      125, 230,     19
    08:30,      185, 235,     28
    09:00,      250, 235,     37
    09:30,      305, 235,     45
    10:00,      330, 235,     48
    10:30,      325, 240,     48
    11:00,      285, 240,     43
    11:30,      240, 240,     36
    12:00,      200, 240,     28
    12:30,      185, 245,     24
    13:00,      190, 245,     27
    13:30,      205, 245,     32
    14:00,      230, 245,     36
    14:30,      245, 245,     38
    15:00,      250, 245,     39
    15:30,      240, 240,     36
    16:00,      220, 240,     34
    16:30,      190, 240,     29
    17:00,      155, 240,     24
    17:30,      125, 235,     20
    18:00,       95, 245,     16
    18:30,       75, 245,     13
    19:00,       60, 245,     11
    19:30,       50, 240,      9
    20:00,       40, 240,      8
    20:30,       40, 240,      8
