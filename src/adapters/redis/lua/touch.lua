-- Notes use of a live session, or ends it if it has expired.
-- args    id, use, refresh, cookieForMs?
-- Result  a lookup
--include parts/finish

local session = alive(load(args.id))
if session and (args.use or args.refresh or args.cookieForMs) then
  if args.use then session.used_at = now end
  if args.refresh then session.refreshed_at = now end
  if args.cookieForMs then session.cookie_until = math.max(session.cookie_until, now + args.cookieForMs) end
  save(session)
end
return answer(lookup(args.id))
