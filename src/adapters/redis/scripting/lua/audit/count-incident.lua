-- Adds an incident to the count in this minute's audit event, and queues that event for the audit log.
-- An entry has five lines: the version, the event ID, the count, the time, and the incident as JSON.
-- args    own { digest, json }, overflow { digest, json }, count, maxRows, maxWaiting, channel
-- Result  1
--include parts/keys
--include parts/notice

local minute = digits(math.floor(now / 60000))
local counts, incident = keys.incident_counts(minute), args.own
if redis.call('HLEN', counts) >= args.maxRows and not redis.call('HGET', counts, incident.digest) then
  incident = args.overflow
end
local count = redis.call('HINCRBY', counts, incident.digest, args.count)
redis.call('PEXPIRE', counts, 120000)

local id = minute .. ':' .. incident.digest
local waiting = redis.call('HGET', keys.incidents, id)
local first_seen = waiting and string.match(waiting, '^1\n[^\n]*\n%d+\n(.*)$') or digits(now) .. '\n' .. incident.json
local entry = table.concat({ '1', id, digits(count), first_seen }, '\n')
if count == args.count then redis.pcall('PUBLISH', args.channel, entry) end

if config.backlog == 0 then return respond(1) end
if waiting or redis.call('HLEN', keys.incidents) < args.maxWaiting then
  redis.call('HSET', keys.incidents, id, entry)
  if not waiting then notice('incident') end
else
  redis.call('INCR', keys.dropped)
end
return respond(1)
