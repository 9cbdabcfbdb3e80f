-- Ends a batch of one user's sessions, or of all the shard's signed-in sessions.
-- args    userId?, except?, code, detail, batch
-- Result  { the number ended, the number looked at }
--include parts/finish

local index = args.userId and keys.user(args.userId) or keys.deadlines
local entries = redis.call('ZRANGE', index, 0, args.batch - 1)
local ended = 0
for _, entry in ipairs(entries) do
  local session = alive_at(args.userId and entry .. '|' .. args.userId or entry)
  if session and session.id ~= args.except then
    finish(session, args.code, args.detail)
    ended = ended + 1
  end
end
return answer({ ended, #entries })
