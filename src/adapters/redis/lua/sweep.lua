-- Ends a batch of the sessions that are past their deadline. One that Spring has kept alive gets a later turn.
-- args    batch
-- Result  the number looked at
--include parts/finish

local seen = 0
for _, index in ipairs({ keys.deadlines, keys.anonymous }) do
  local entries = redis.call('ZRANGEBYSCORE', index, '-inf', digits(now), 'LIMIT', 0, args.batch - seen)
  for _, entry in ipairs(entries) do
    local live = alive_at(entry)
    if live then save(live) end
  end
  seen = seen + #entries
end
return answer(seen)
