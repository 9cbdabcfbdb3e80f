-- Records the use of a live session. Ends the session instead if it has expired or is no longer indexed.
-- args    id, use, refresh, cookieForMs?, idleTimeoutMs?, secrets? { from, to }
-- Result  a lookup
--include parts/finish
--include parts/notice

local session = alive_and_indexed(load(args.id))
if session and (args.use or args.refresh or args.cookieForMs or args.idleTimeoutMs or args.secrets) then
  local old_deadline = deadline_of(session)
  if args.secrets and args.secrets.from == session.secrets then session.secrets = args.secrets.to end
  if args.idleTimeoutMs then session.idle_ms = args.idleTimeoutMs end
  if args.use then session.used_at = now end
  if args.refresh then session.refreshed_at = now end
  if args.cookieForMs then session.cookie_until = math.max(session.cookie_until, now + args.cookieForMs) end
  save(session)
  if deadline_of(session) < old_deadline then notice('shortened', session.id) end
end
return respond(lookup(args.id))
