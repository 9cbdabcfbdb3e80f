-- Applies the user's limit and adds a session.
-- args    id, userId, profile, secrets, detail, idleTimeoutMs, absoluteTimeoutMs?, cookieForMs, attributeBytes,
--         limit? { maximum, whenFull }, replaces?, createdAt?, springId?
-- ARGV[3...]  attribute names and values
-- Result  a lookup, { 'refused' } or { 'late' }
--include parts/finish

-- The user's other live sessions, oldest first, and the index entries of dead ones. Writes nothing.
local function survey()
  local others, dead = {}, {}
  for _, entry in ipairs(redis.call('ZRANGE', keys.user(args.userId), 0, -1)) do
    local other = load(string.match(entry, '^[^|]+'))
    if not other or deadline_of(other) <= now then
      dead[#dead + 1] = entry .. '|' .. args.userId
    elseif other.id ~= args.replaces then
      other.age_rank = #others
      others[#others + 1] = other
    end
  end
  return others, dead
end

local function least_recently_used_first(one, other)
  if one.used_at ~= other.used_at then return one.used_at < other.used_at end
  return one.age_rank < other.age_rank
end

-- A repeat of a call whose answer was lost gets the same answer, and a call that was given up on does nothing.
local earlier = lookup(args.id)
local renewed = args.replaces == args.id and alive(load(args.id))
if not renewed and (earlier[1] ~= 'unknown' or args.replaces == args.id) then return answer(lookup(args.id)) end
if now > args.notAfter then return answer({ 'late' }) end

local others, dead, excess = {}, {}, 0
if args.limit then
  others, dead = survey()
  excess = #others + 1 - args.limit.maximum
  if excess > 0 and args.limit.whenFull == 'refuse' then return answer({ 'refused' }) end
  if args.limit.whenFull == 'least-recently-used' then table.sort(others, least_recently_used_first) end
end

local session = {
  id = args.id, user_id = args.userId, profile = args.profile, secrets = args.secrets,
  login_at = now, absolute_at = args.absoluteTimeoutMs and now + args.absoluteTimeoutMs or 0,
  refreshed_at = now, used_at = now, idle_ms = args.idleTimeoutMs, cookie_until = now + args.cookieForMs,
}
local key = keys.session(session.id)

-- The first write, so that a full Redis refuses the login before anyone has been evicted for it.
redis.call('HSET', key, 'identity', identity_of(session))
if renewed then
  unindex(renewed)
  session.secrets, session.cookie_until = renewed.secrets, math.max(renewed.cookie_until, session.cookie_until)
else
  redis.call('HSET', key, 'creationTime', digits(args.createdAt or now))
end
layout.created(session, renewed)

if session.user_id == '' and redis.call('ZCARD', keys.anonymous) >= config.maxAnonymous then
  local next_to_expire = alive_at(redis.call('ZRANGE', keys.anonymous, 0, 0)[1])
  -- A session that Spring made may have a user whom only Spring can read.
  local make_room = next_to_expire and next_to_expire.is_adopted and forget or finish
  if next_to_expire then make_room(next_to_expire, 'IDLE_TIMEOUT') end
end
save(session)

for _, entry in ipairs(dead) do alive_at(entry) end
local replaced = args.replaces and not renewed and alive(load(args.replaces))
if replaced then finish(replaced, 'REPLACED') end
for index = 1, math.min(excess, #others) do finish(others[index], 'SESSION_LIMIT') end

index_login(session, now_micros)
if not renewed then emit('created', session, now, args.detail) end
return answer(lookup(session.id))
