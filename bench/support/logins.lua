-- For wrk: signs in a new user with each request, and prints the totals as JSON. `NAME` in the path or the body stands
-- for the user's ID.
local prefix, path, body, headers
local count = 0

function init(args)
  prefix, path, body = args[1], args[2], args[3]
  headers = { Authorization = args[4], ['User-Agent'] = args[5], ['Content-Type'] = 'application/json' }
end

function request()
  count = count + 1
  local user = prefix .. count
  return wrk.format('POST', (path:gsub('NAME', user)), headers, (body:gsub('NAME', user)))
end

function done(summary)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format('{"perSecond":%f,"failed":%d}', summary.requests / summary.duration * 1e6, failed))
end
