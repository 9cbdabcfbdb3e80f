-- Ends one session.
-- args    id, code, detail
-- Result  1 if this call ended it, else 0
--include parts/finish

local session = alive(load(args.id))
if session then finish(session, args.code, args.detail) end
return answer(session and 1 or 0)
