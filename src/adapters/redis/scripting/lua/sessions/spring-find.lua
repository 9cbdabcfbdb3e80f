-- Finds a session that is shared with Spring. If Spring has ended the session, ends it in sessiond too.
-- args    id
-- Result  { a lookup, Spring's ID if it is live, 1 if its user must be read again }
--include parts/finish

local session = alive_and_indexed(load(args.id))
if not session then return respond({ lookup(args.id) }) end
return respond({ lookup(args.id), session.spring_ref.id, not layout.is_user_current(session) and 1 or nil })
