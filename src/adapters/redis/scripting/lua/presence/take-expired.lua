-- Removes sockets whose node has stopped renewing them.
-- args    overdueMs, batch
-- Result  { { entry, its user's total }, ... }
--include parts/presence

-- After a timeout, no node would report these sockets.
if now > args.notAfter then return respond({}) end

local taken = {}
local expired = redis.call('ZRANGEBYSCORE', keys.online_until, '-inf', digits(now - args.overdueMs), 'LIMIT', 0, args.batch)
for _, entry in ipairs(expired) do
  local removed, total = remove_online(entry)
  if removed == 1 then taken[#taken + 1] = { entry, total } end
end
return respond(taken, #taken > 0)
