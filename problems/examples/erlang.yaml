# How many agents answer 80% of calls within 20 seconds?
arrival: {rate: 400 per hour}
service: {mean_time: 4 min, buffer: unlimited}
wait_limit: 20 s
minimize: {service.servers: 1}
choose: {service.servers: {min: 1, max: 1000}}
constraints: {answered: {of: service_level, min: 80%}}
