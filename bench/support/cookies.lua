-- For wrk: sends each line of the named file in turn as the Cookie header, and prints the totals as JSON. The other
-- arguments are the names and values of more headers.
local requests, index = {}, 0

function init(args)
  for cookie in io.lines(args[1]) do
    local headers = { Cookie = cookie }
    for at = 2, #args, 2 do headers[args[at]] = args[at + 1] end
    requests[#requests + 1] = wrk.format(nil, nil, headers)
  end
end

function request()
  index = index % #requests + 1
  return requests[index]
end

function done(summary)
  local errors = summary.errors
  local failed = errors.connect + errors.read + errors.write + errors.status + errors.timeout
  print(string.format('{"perSecond":%f,"failed":%d}', summary.requests / summary.duration * 1e6, failed))
end
