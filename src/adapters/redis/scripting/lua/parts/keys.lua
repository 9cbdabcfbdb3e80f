--include parts/call

local keys = {
  deadlines = prefix .. 'deadlines',
  anonymous = prefix .. 'anonymous',
  logins = prefix .. 'logins',
  activity = prefix .. 'activity',
  users = prefix .. 'users',
  events = prefix .. 'events',
  incidents = prefix .. 'incidents',
  fence = prefix .. 'fence',
  dropped = prefix .. 'dropped',
  online = prefix .. 'online',
  online_until = prefix .. 'online-until',
  anonymous_bytes = prefix .. 'anonymous-bytes',
  anonymous_writes = prefix .. 'anonymous-writes',
}

function keys.session(id) return prefix .. 'sessions:' .. id end
function keys.tombstone(id) return prefix .. 'ended:' .. id end
function keys.frozen(id) return prefix .. 'frozen:' .. id end
function keys.user(user_id) return prefix .. 'user:' .. user_id end
function keys.rate(name) return prefix .. 'rate:' .. name end
function keys.incident_counts(minute) return prefix .. 'incidents:' .. minute end
function keys.lock(name) return prefix .. 'lock:' .. name end
function keys.marker(name) return prefix .. 'marker:' .. name end
function keys.sockets(user_id) return prefix .. 'sockets:' .. user_id end
function keys.online_of(user_id) return prefix .. 'online:' .. user_id end
function keys.dismissed(user_id) return prefix .. 'dismissed:' .. user_id end

local QUARTER_MS, QUARTERS_A_DAY = 900000, 96
function keys.tallies(quarter) return prefix .. 'tallies:' .. digits(math.floor(quarter / QUARTERS_A_DAY)) end
