-- An online socket is the entry `1|<connectedAt>|<connectionId>|<sessionId>|<userId>`. It is in three sorted sets: of
-- all sockets by connectedAt, of all sockets by expiry, and of its user's sockets.
--include parts/keys

local function parse_online(entry)
  return string.match(entry, '^1|(%d+)|[^|]*|[^|]*|(.*)$')
end

-- Returns 1 if the entry was listed or 0 if not, and how many sockets its user has left.
local function remove_online(entry)
  local _, user_id = parse_online(entry)
  local removed = redis.call('ZREM', keys.online_until, entry)
  redis.call('ZREM', keys.online, entry)
  if not user_id then
    report_unreadable('socket', keys.online_until)
    return 0, 0
  end
  redis.call('ZREM', keys.online_of(user_id), entry)
  return removed, redis.call('ZCARD', keys.online_of(user_id))
end
