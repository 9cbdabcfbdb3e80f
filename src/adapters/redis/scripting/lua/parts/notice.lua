--include parts/call

-- Tells every node about background work that no session event announces. The nodes do not poll for such work.
local function notice(kind, session_id)
  local text = table.concat({ '1', kind, session_id }, '\n')
  events[#events + 1] = text
  -- Use pcall, so that an ACL that denies the channel cannot stop a script halfway.
  redis.pcall('PUBLISH', config.channel .. ':notices', text)
end
