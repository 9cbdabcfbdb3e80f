-- Ending sessions, which all scripts do in this one way.
--include parts/session
--include parts/emit

local TALLY_LIFE_MS = 3 * 86400000

local function tally(session, code, at)
  local quarter = math.floor(at / QUARTER_MS)
  local key, field = keys.tallies(quarter), digits(quarter)
  redis.call('HINCRBY', key, field .. ':ended', 1)
  redis.call('HINCRBY', key, field .. ':ms', digits(math.max(0, at - session.login_at)))
  if code == 'IDLE_TIMEOUT' or code == 'ABSOLUTE_TIMEOUT' then redis.call('HINCRBY', key, field .. ':timedOut', 1) end
  redis.call('PEXPIRE', key, TALLY_LIFE_MS)
end

local function unindex(session)
  redis.call('ZREM', deadline_index(session), deadline_entry(session))
  if session.user_id == '' then return end
  redis.call('ZREM', keys.user(session.user_id), user_entry(session))
  redis.call('ZREM', keys.logins, session.id)
  redis.call('ZREM', keys.activity, session.id)
  count_sessions_of(session.user_id)
end

-- Ends a session for sessiond alone, and leaves no trace of it.
local function forget(session, code, detail, at)
  -- First, because a full Redis lets a script go on once it has written, and never refuses a DEL.
  redis.call('DEL', keys.session(session.id))
  unindex(session)
  if session.user_id ~= '' then tally(session, code, at or now) end
  emit('ended', session, at or now, detail or '{"code":"' .. code .. '"}')
end

local function finish(session, code, detail, at)
  forget(session, code, detail, at)
  if session.secrets then
    redis.call('SET', keys.tombstone(session.id), code .. ' ' .. session.secrets, 'PX', digits(config.rememberMs))
  end
  layout.ended(session, code)
end

-- The session, unless it has expired, in which case it ends here.
local function alive(session)
  if not session then return nil end
  local deadline, code = deadline_of(session)
  if deadline <= now then return finish(session, code, nil, deadline) end
  if session.is_stale then save(session) end
  return session
end

-- The session behind an entry of the deadline index, if it is live. One whose hash has gone ends here too.
local function alive_at(entry)
  local id, login_at, absolute_at, user_id = string.match(entry, '^([^|]+)|(%d+)|(%d+)|(.*)$')
  local session = load(id)
  if session then return alive(session) end

  session = {
    id = id, user_id = user_id, profile = '[null,null]',
    login_at = tonumber(login_at), absolute_at = tonumber(absolute_at),
  }
  local deadline = tonumber(redis.call('ZSCORE', deadline_index(session), entry)) or now
  if deadline > now then
    finish(session, 'FORCE_LOGOUT')
  else
    finish(session, deadline == session.absolute_at and 'ABSOLUTE_TIMEOUT' or 'IDLE_TIMEOUT', nil, deadline)
  end
end
