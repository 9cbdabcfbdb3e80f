-- Creates a record for a session that Spring created, or updates the user in an existing record. The session limit does
-- not apply, because the login has already happened.
-- args    id, springId, fingerprint, userId, profile, secrets, principal?, loginAt?, absoluteTimeoutMs?
-- Result  a lookup, or { 'changed' } if Spring's hash no longer has that fingerprint
--include parts/finish

local stored, is_unreadable = load(args.id)
if is_unreadable then return respond({ 'unknown' }) end
local known = alive(stored)
if not known and redis.call('EXISTS', keys.tombstone(args.id)) == 1 then return respond(lookup(args.id)) end

local spring_ref = { id = args.springId, fingerprint = args.fingerprint, principal = args.principal or args.userId }
if fingerprint_of(spring_ref) ~= spring_ref.fingerprint then return respond({ 'changed' }) end

if known and known.user_id == args.userId then
  stamp_older_login(known)
  -- If Spring has changed nothing since a login through sessiond, that login is newer than any context that it copied.
  if known.is_adopted or known.spring_ref.fingerprint ~= args.fingerprint then known.profile = args.profile end
  known.spring_ref = spring_ref
  redis.call('HSET', keys.session(known.id), 'identity', identity_of(known))
  save_spring_ref(known)
  return respond(lookup(args.id))
end

local session = {
  id = args.id, user_id = args.userId, profile = args.profile, secrets = args.secrets, spring_ref = spring_ref, is_adopted = true,
  absolute_at = args.absoluteTimeoutMs and now + args.absoluteTimeoutMs or 0,
  refreshed_at = 0, used_at = 0, idle_ms = 0, cookie_until = 0,
}
sync_from_spring(session)
if not spring_ref.interval then return respond({ 'unknown' }) end
local deadline, code = deadline_of(session)
if deadline <= now then return respond({ 'ended', code .. ' ' .. args.secrets }) end

-- Spring has changed or removed the user without changing the session ID.
if known then forget(known, session.user_id == '' and 'LOGOUT' or 'REPLACED') end
session.login_at = math.max(0, math.min(now, args.loginAt or spring_ref.created_at))
redis.call('HSET', keys.session(session.id), 'identity', identity_of(session), 'creationTime', digits(spring_ref.created_at))
save_spring_ref(session)
save(session)
-- Add microseconds, because paging needs a different score for each session.
index_login(session, session.login_at * 1000 + now_micros % 1000)
emit('created', session, session.login_at, '{"actor":"spring"}')
return respond(lookup(args.id))
