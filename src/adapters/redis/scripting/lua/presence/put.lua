-- Lists sockets as online, or renews them. The entries are the values from ARGV[3] on.
-- args    lifeMs
-- Result  { { 1 if the entry is new or else 0, its user's total }, ... }, or {} if the call arrived too late
--include parts/presence

-- After a timeout, the node may already have removed these sockets.
if now > args.notAfter then return respond({}) end

-- This removes nothing, but a full Redis lets a script continue once it has written.
redis.call('ZREM', keys.online, '')

local changes = {}
for index = 3, #ARGV do
  local entry = ARGV[index]
  local connected_at, user_id = parse_online(entry)
  local added = redis.call('ZADD', keys.online_until, digits(now + args.lifeMs), entry)
  redis.call('ZADD', keys.online, connected_at, entry)
  redis.call('ZADD', keys.online_of(user_id), connected_at, entry)
  changes[#changes + 1] = { added, redis.call('ZCARD', keys.online_of(user_id)) }
end
return respond(changes)
