-- What every script starts from.
--
-- KEYS[1]  The shard's key prefix. It names no key that ever exists, so while the slot migrates Redis answers ASK,
--          which is not followed for scripts. No script therefore runs with some of its keys on another node.
-- ARGV[1]  `config`, as JSON: channel, rememberMs, backlog, maxAnonymous, spring?
-- ARGV[2]  `args`, as JSON: notAfter, and what each script's header lists
-- Result   { the script's own result, the events that it caused, the time in microseconds }

local prefix = KEYS[1]
local config = cjson.decode(ARGV[1])
local args = cjson.decode(ARGV[2])

local time = redis.call('TIME')
local now_micros = time[1] * 1000000 + time[2]
local now = math.floor(now_micros / 1000)

local events = {}

local function answer(result)
  return { result, events, now_micros }
end

-- Lua would write a large number with an exponent.
local function digits(number)
  return string.format('%.0f', number)
end
