-- Applies the user's session limit and adds a session.
-- args    id, userId, profile, secrets, detail, idleTimeoutMs, absoluteTimeoutMs?, cookieForMs, attributeBytes,
--         attributeCount, limit? { maximum, whenFull }, replaces?, createdAt?, springId?
-- ARGV[3...]  attribute names and values
-- Result  { a lookup or { 'refused' } or { 'late' }, 1 if a live anonymous session was ended to make room }
--include parts/finish
--include parts/notice
--include parts/session-limit

-- How many unreadable anonymous sessions may be skipped while looking for one to evict.
local MAX_SKIPPED = 50

-- A retry after a lost reply gets the same result as the first attempt. A call that arrives after its deadline does
-- nothing.
local earlier = lookup(args.id)
local renewed = args.replaces == args.id and alive(load(args.id))
if not renewed and (earlier[1] ~= 'unknown' or args.replaces == args.id) then
  -- The node did not receive the first attempt's event, and needs it for its log and its listeners.
  local created = args.isRetry and load(args.id)
  if created then events[#events + 1] = event_text('created', created, created.login_at, args.detail) end
  -- End the earlier attempt's session if it has expired, so that it is not reported as created.
  if earlier[1] == 'live' then alive(created or load(args.id)) end
  return respond({ lookup(args.id) })
end
if now > args.notAfter then return respond({ { 'late' } }) end

local excess, others, dead = 0, {}, {}
if args.limit then excess, others, dead = over_limit(args.userId, args.limit, args.replaces) end
if excess > 0 and args.limit.whenFull == 'refuse' then return respond({ { 'refused' } }) end

local session = {
  id = args.id, user_id = args.userId, profile = args.profile, secrets = args.secrets,
  login_at = now, absolute_at = args.absoluteTimeoutMs and now + args.absoluteTimeoutMs or 0,
  refreshed_at = now, used_at = now, idle_ms = args.idleTimeoutMs, cookie_until = now + args.cookieForMs,
}
local key = keys.session(session.id)

-- If the user's index has the wrong type, fail here, before the first write, and not halfway through the script.
if session.user_id ~= '' then redis.call('ZCARD', keys.user(session.user_id)) end

-- This is the first write, so a full Redis refuses the login before any session has been evicted for it.
redis.call('HSET', key, 'identity', identity_of(session))
if renewed then
  unindex(renewed)
  session.secrets, session.cookie_until = renewed.secrets, math.max(renewed.cookie_until, session.cookie_until)
else
  redis.call('HSET', key, 'creationTime', digits(args.createdAt or now))
end
layout.created(session, renewed)

local has_evicted = 0
if session.user_id == '' and redis.call('ZCARD', keys.anonymous) >= config.maxAnonymous then
  for _, entry in ipairs(redis.call('ZRANGE', keys.anonymous, 0, MAX_SKIPPED)) do
    local next_to_expire, is_unreadable = alive_at(entry, keys.anonymous)
    -- A session that Spring created may have a user that only Spring can decode, so end it in sessiond only.
    local evict = next_to_expire and next_to_expire.is_adopted and forget or finish
    if next_to_expire then
      evict(next_to_expire, 'IDLE_TIMEOUT')
      has_evicted = 1
    end
    if not is_unreadable then break end
  end
end
save(session)
if session.user_id == '' then count_anonymous_bytes(session.id, args.attributeBytes, args.attributeCount) end

for _, entry in ipairs(dead) do alive_at(entry, keys.user(args.userId)) end
local replaced = args.replaces and not renewed and alive(load(args.replaces))
if replaced then finish(replaced, 'REPLACED') end
for index = 1, math.min(excess, #others) do finish(others[index], 'SESSION_LIMIT') end

index_login(session, now_micros)
if not renewed then emit('created', session, now, args.detail) end
if renewed and deadline_of(session) < deadline_of(renewed) then notice('shortened', session.id) end
return respond({ lookup(session.id), has_evicted })
