-- Replaces a live session's profile, if it is still the one that the caller has read.
-- args    id, from, to, detail? (set if the change is an event)
-- ARGV[3...]  in the Spring layout, the names and values of the attributes that hold the roles
-- Result  'changed', 'gone', or 'stale' if the caller must read the session again
--include parts/finish

local session = alive(load(args.id))
if not session then return respond('gone') end
if session.profile ~= args.from or not layout.is_user_current(session) then return respond('stale') end

session.profile = args.to
-- Save first. A full Redis lets a script continue once it has written, so access can be taken away even then.
save(session)
redis.call('HSET', keys.session(session.id), 'identity', identity_of(session))
layout.roles_changed(session)
if args.detail then emit('roles-changed', session, now, args.detail) end
return respond('changed', true)
