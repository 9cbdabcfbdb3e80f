-- For wrk: sends each line of the named file in turn as the Cookie header, and prints the totals as JSON.
local requests, index = {}, 0

function init(args)
  for cookie in io.lines(args[1]) do
    requests[#requests + 1] = wrk.format(nil, nil, { Cookie = cookie, ['User-Agent'] = args[2] })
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
