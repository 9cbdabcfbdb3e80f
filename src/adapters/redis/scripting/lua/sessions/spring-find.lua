-- Finds a session that is shared with Spring. If Spring has ended the session, ends it in sessiond too.
-- args    id
-- Result  { a lookup, Spring's ID if it is live, 1 if its user must be read again }
--include parts/finish

local session = alive_and_indexed(load(args.id))
if not session then return respond({ lookup(args.id) }) end
local spring_ref = session.spring_ref
local fingerprint = fingerprint_of(spring_ref)
local is_current = fingerprint == spring_ref.fingerprint and policy_stamp(fingerprint) == spring_ref.stamp
return respond({ lookup(args.id), spring_ref.id, not is_current and 1 or nil })
