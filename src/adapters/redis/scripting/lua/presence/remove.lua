-- Removes a socket from those that are online. The entry is ARGV[3].
-- Result  { 1 if it was listed or else 0, its user's total }
--include parts/presence

return respond({ remove_online(ARGV[3]) })
