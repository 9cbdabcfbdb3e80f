-- The hooks in which the storage layouts differ. In the native layout a session is one hash, so most hooks do nothing.
--include parts/keys

-- backstop_ms is how long a session's key outlives its deadline. The sweep normally ends expired sessions, so the TTL
-- only frees memory when no node is running.
local layout = { backstop_ms = 300000 }

-- Called after a session's record has been read. Returns false if the layout's own part of the record is unreadable.
function layout.loaded() return true end

-- Called after the record's mutable fields have been written.
function layout.saved() end

-- Called after the record has been deleted.
function layout.ended() end

-- Called after a session has been ended in order to free the memory of its attributes.
function layout.free_attributes() end

-- Returns false if the record's user may be out of date.
function layout.is_user_current() return true end

-- Called after the roles in the record have been replaced.
function layout.roles_changed() end

-- Returns the time at which the sweep should next check a session.
function layout.due_at(deadline) return deadline end

-- Stores a new session's attributes, which start at ARGV[3].
function layout.created(session, renewed)
  if renewed then return end
  local key = keys.session(session.id)
  for index = 3, #ARGV, 2 do redis.call('HSET', key, ATTRIBUTE .. ARGV[index], ARGV[index + 1]) end
  if args.attributeBytes > 0 then redis.call('HSET', key, 'attributeBytes', args.attributeBytes) end
end

-- Returns the key of the hash that holds the attributes, the number of attributes, and their size in bytes.
function layout.attributes_of(session)
  local key = keys.session(session.id)
  local bytes = tonumber(redis.call('HGET', key, 'attributeBytes'))
  return key, redis.call('HLEN', key) - #SESSION_FIELDS - (bytes and 1 or 0), bytes or 0
end
