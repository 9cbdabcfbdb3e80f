-- The hooks of layouts/native.lua, implemented for sessions that are shared with Spring Session.
-- config.spring  namespace, principal, evicted, identity, hidden (attribute names), hiddenPrefixes, jdk (false for JSON),
--                policy (a digest of the settings that decide who the user is)
-- The record's `spring` field refers to Spring's hash. That hash decides the session's times and whether it is live.
--include layouts/spring-values

-- The TTL is long, because Spring may keep a session alive for a long time while no sessiond node is running.
local layout = { backstop_ms = 30 * 86400000 }

-- Spring deletes sessions without notifying sessiond, so the sweep checks each session at this interval.
local RECHECK_MS = 60000
local LINGER_MS, NEVER_MS = 300000, 100 * 365 * 86400000

local namespace = config.spring.namespace .. ':'
local function hash_key(spring_ref) return namespace .. 'sessions:' .. spring_ref.id end
local function expires_key(spring_ref) return namespace .. 'sessions:expires:' .. spring_ref.id end
local function index_key(spring_ref) return namespace .. 'index:' .. config.spring.principal .. ':' .. spring_ref.principal end

local function minute_key(spring_ref)
  return namespace .. 'expirations:' .. digits((math.floor((spring_ref.accessed_at + spring_ref.interval * 1000) / 60000) + 1) * 60000)
end

local function remove_from_expirations(spring_ref)
  if spring_ref.interval then redis.call('SREM', minute_key(spring_ref), write_text('expires:' .. spring_ref.id)) end
end

-- Returns a digest of the attributes that identify the user. It changes whenever one of them changes.
local function fingerprint_of(spring_ref)
  local digests = {}
  for index, name in ipairs(config.spring.identity) do
    digests[index] = redis.sha1hex(redis.call('HGET', hash_key(spring_ref), ATTRIBUTE .. name) or '')
  end
  return redis.sha1hex(table.concat(digests))
end

-- The record's `springPolicy` field says under which settings its user was read from the attributes with this
-- fingerprint. A node that does not know the field leaves it out of date, so its reading of the user is not trusted.
local function policy_stamp(fingerprint) return config.spring.policy .. string.sub(fingerprint, 1, 16) end

local function save_spring_ref(session)
  local spring_ref = session.spring_ref
  local origin = session.is_adopted and 'spring' or 'own'
  redis.call('HSET', keys.session(session.id),
    'spring', table.concat({ spring_ref.id, spring_ref.fingerprint, origin, spring_ref.principal }, ' '),
    'springPolicy', policy_stamp(spring_ref.fingerprint))
end

-- Records in Spring's hash that sessiond wrote the user's attributes, and under which ID. The field moves with the hash
-- when a Spring login changes the ID, and then shows that those attributes are an earlier user's.
local function stamp_login(spring_ref)
  local key = hash_key(spring_ref)
  local values = redis.call('HMGET', key, ATTRIBUTE .. 'userId', ATTRIBUTE .. 'roles')
  local function digest(text) return string.sub(redis.sha1hex(text or ''), 1, 12) end
  local stamp = table.concat({ digest(spring_ref.id), digest(values[1]), digest(values[2]) }, ' ')
  redis.call('HSET', key, 'sessiondLogin', write_text(stamp))
end

-- A login by a release that wrote no stamps gets one when a node uses or sweeps its session.
local function stamp_older_login(session)
  local spring_ref = session.spring_ref
  if spring_ref.stamp or session.is_adopted or session.user_id == '' or not spring_ref.interval then return end
  if fingerprint_of(spring_ref) == spring_ref.fingerprint then stamp_login(spring_ref) end
end

-- Copies the times from Spring's hash into the session. Sets `spring_end_code` if Spring has ended the session.
local function sync_from_spring(session)
  local spring_ref = session.spring_ref
  local fields = redis.call('HMGET', hash_key(spring_ref),
    'creationTime', 'lastAccessedTime', 'maxInactiveInterval', ATTRIBUTE .. config.spring.evicted)
  local created_at, accessed_at, interval = read_long(fields[1]), read_long(fields[2]), read_integer(fields[3])
  if not (created_at and accessed_at and interval) then
    if session.refreshed_at + session.idle_ms > now then session.spring_end_code = 'LOGOUT' end
    return
  end
  spring_ref.created_at, spring_ref.accessed_at, spring_ref.interval = created_at, accessed_at, interval
  if read_boolean(fields[4]) then session.spring_end_code = 'SESSION_LIMIT' elseif interval == 0 then session.spring_end_code = 'LOGOUT' end

  -- Spring stores whole seconds. Keep sessiond's more precise timeout as long as it rounds up to Spring's value.
  local idle_ms = interval < 0 and NEVER_MS or interval * 1000
  if interval == math.ceil(session.idle_ms / 1000) then idle_ms = session.idle_ms end
  session.is_stale = accessed_at ~= session.refreshed_at or idle_ms ~= session.idle_ms
  session.refreshed_at, session.idle_ms = accessed_at, idle_ms
  session.used_at = math.max(session.used_at, math.min(now, accessed_at))
end

function layout.loaded(session)
  local text, stamp = unpack(redis.call('HMGET', keys.session(session.id), 'spring', 'springPolicy'))
  local id, fingerprint, origin, principal = string.match(text or '', '^(%S+) (%S+) (%S+) (.*)$')
  if not id then return false end
  session.spring_ref, session.is_adopted = { id = id, fingerprint = fingerprint, principal = principal, stamp = stamp }, origin == 'spring'
  -- Spring's key may hold something other than a hash.
  if not unless_damaged('session', keys.session(session.id), redis.pcall('HLEN', hash_key(session.spring_ref))) then return false end
  sync_from_spring(session)
  return true
end

function layout.saved(session)
  stamp_older_login(session)
  local spring_ref = session.spring_ref
  local interval = session.idle_ms == NEVER_MS and spring_ref.interval or math.ceil(session.idle_ms / 1000)
  if spring_ref.accessed_at == session.refreshed_at and spring_ref.interval == interval then return end
  remove_from_expirations(spring_ref)
  spring_ref.accessed_at, spring_ref.interval = session.refreshed_at, interval
  redis.call('HSET', hash_key(spring_ref), 'lastAccessedTime', write_long(spring_ref.accessed_at), 'maxInactiveInterval', write_integer(interval))
  if interval < 0 then return end

  local left_ms = math.max(1, spring_ref.accessed_at + interval * 1000 - now)
  redis.call('PEXPIRE', hash_key(spring_ref), digits(left_ms + LINGER_MS))
  redis.call('SET', expires_key(spring_ref), '', 'PX', digits(left_ms))
  redis.call('SADD', minute_key(spring_ref), write_text('expires:' .. spring_ref.id))
  redis.call('PEXPIRE', minute_key(spring_ref), digits(left_ms + LINGER_MS))
end

-- Ends the session the way Spring's indexed repository does, by setting its interval to 0. A request that Spring is
-- still serving cannot undo that.
function layout.ended(session, code)
  local spring_ref = session.spring_ref
  -- If Spring evicted the session, leave its keys unchanged, so that Spring Security can show the user a message.
  if not spring_ref or session.spring_end_code == 'SESSION_LIMIT' then return end
  redis.call('SREM', index_key(spring_ref), write_text(spring_ref.id))
  if session.spring_end_code or not spring_ref.interval then return end
  redis.call('HSET', hash_key(spring_ref), 'maxInactiveInterval', write_integer(0))
  redis.call('PEXPIRE', hash_key(spring_ref), LINGER_MS)
  -- Spring fires a different event when this key expires than when it is deleted. After an idle timeout, let it expire.
  if code == 'IDLE_TIMEOUT' then return end
  remove_from_expirations(spring_ref)
  redis.call('DEL', expires_key(spring_ref))
end

-- Spring's hash stays for a few minutes after a session ends, for Spring's listeners. This deletes its attributes now.
function layout.free_attributes(session)
  local key = hash_key(session.spring_ref)
  for _, field in ipairs(redis.call('HKEYS', key)) do
    if string.sub(field, 1, #ATTRIBUTE) == ATTRIBUTE then redis.call('HDEL', key, field) end
  end
end

function layout.due_at(deadline) return math.min(deadline, now + RECHECK_MS) end

-- Writes the attributes that start at ARGV[3]. An empty value deletes one.
local function write_attributes(spring_ref)
  local key = hash_key(spring_ref)
  for index = 3, #ARGV, 2 do
    local field, value = ATTRIBUTE .. ARGV[index], ARGV[index + 1]
    if value == '' then redis.call('HDEL', key, field) else redis.call('HSET', key, field, value) end
  end
end

function layout.is_user_current(session)
  local fingerprint = fingerprint_of(session.spring_ref)
  return fingerprint == session.spring_ref.fingerprint and policy_stamp(fingerprint) == session.spring_ref.stamp
end

function layout.roles_changed(session)
  if #ARGV < 3 then return end
  write_attributes(session.spring_ref)
  stamp_login(session.spring_ref)
  session.spring_ref.fingerprint = fingerprint_of(session.spring_ref)
  save_spring_ref(session)
end

function layout.created(session, renewed)
  local spring_ref = renewed and renewed.spring_ref or { id = args.springId }
  local key = hash_key(spring_ref)
  if renewed then
    redis.call('SREM', index_key(spring_ref), write_text(spring_ref.id))
  else
    redis.call('HSET', key, 'creationTime', write_long(args.createdAt or now))
  end
  write_attributes(spring_ref)
  session.spring_ref, spring_ref.principal, spring_ref.fingerprint = spring_ref, session.user_id, fingerprint_of(spring_ref)
  save_spring_ref(session)
  if session.user_id == '' then return end
  redis.call('HSET', key, ATTRIBUTE .. 'loginTime', write_long(now))
  stamp_login(spring_ref)
  redis.call('SADD', index_key(spring_ref), write_text(spring_ref.id))
end

local function is_hidden(name)
  for _, hidden in ipairs(config.spring.hidden) do
    if name == hidden then return true end
  end
  for _, start in ipairs(config.spring.hiddenPrefixes) do
    if string.sub(name, 1, #start) == start then return true end
  end
end

-- Returns no size, because the limit applies to the size of the JSON and not to the size of the encoded values.
function layout.attributes_of(session)
  local key, count = hash_key(session.spring_ref), 0
  for _, field in ipairs(redis.call('HKEYS', key)) do
    local is_attribute = string.sub(field, 1, #ATTRIBUTE) == ATTRIBUTE and not is_hidden(string.sub(field, #ATTRIBUTE + 1))
    if is_attribute and redis.call('HSTRLEN', key, field) > 0 then count = count + 1 end
  end
  return key, count
end
