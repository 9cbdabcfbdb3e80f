-- Ends a batch of the sessions that are past their deadline.
-- args    batch
-- Result  the number looked at
--include parts/finish

local seen = 0
for _, index in ipairs({ keys.deadlines, keys.anonymous }) do
  local entries = redis.call('ZRANGEBYSCORE', index, '-inf', digits(now), 'LIMIT', 0, args.batch - seen)
  for _, entry in ipairs(entries) do alive_at(entry) end
  seen = seen + #entries
end
return answer(seen)
