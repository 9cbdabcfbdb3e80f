// The five promises, checked against what clients saw. Times are the driver's own, in milliseconds.
//
// A session is { id, userId, loginSentAt, loginAnsweredAt, ends: [{ sentAt, answeredAt, isAcknowledged }],
//                looks: [{ sentAt, answeredAt, verdict }] }, where a verdict is 'valid' or the code of a 401.

/** Each promise with the cases that break it. */
export function breachesOf({ sessions, logins, answers, counts, auditRows }, { limit, socketLimit, answerWithinMs }) {
  return {
    revived: sessions.filter(wasRevived).map(({ id }) => id),
    lost: sessions.filter((session) => wasLost(session, logins, limit)).map(({ id }) => id),
    overLimit: counts.filter(({ kind, count }) => count > (kind === 'sockets' ? socketLimit : limit)),
    misaudited: misaudited(sessions, auditRows),
    unanswered: answers.filter((answer) => !isProper(answer, answerWithinMs)),
  };
}

function wasRevived({ ends, looks }) {
  const endedAt = Math.min(...ends.filter((end) => end.isAcknowledged).map((end) => end.answeredAt));
  return looks.some(({ sentAt, verdict }) => verdict === 'valid' && sentAt > endedAt);
}

/** A refusal needs a cause that was on its way: an ending, or enough other logins to fill the limit. 503s count too. */
function wasLost(session, logins, limit) {
  return session.looks.some(({ verdict, answeredAt }) => {
    if (verdict === 'valid') return false;
    if (verdict === 'LOGOUT' || verdict === 'FORCE_LOGOUT') return !session.ends.some((end) => end.sentAt < answeredAt);
    if (verdict !== 'SESSION_LIMIT') return true;
    const isRival = (login) =>
      login.userId === session.userId && login.sentAt < answeredAt && login.answeredAt > session.loginSentAt;
    return logins.filter(isRival).length <= limit;
  });
}

/** By the end of a run every session has ended, those whose login got a 503 too. */
function misaudited(sessions, auditRows) {
  const types = new Map(sessions.map(({ id }) => [id, []]));
  for (const { sessionId, eventType } of auditRows) types.set(sessionId, [...(types.get(sessionId) ?? []), eventType]);
  const isRight = (list) => list.length === 2 && list.filter((type) => type === 'LOGIN').length === 1;
  return [...types].filter(([, list]) => !isRight(list)).map(([id, list]) => `${id}: ${list}`);
}

/** A request to a node that the run has killed is owed nothing. */
function isProper({ status, tookMs, clearsCookie, isLogout, nodeWasKilled }, answerWithinMs) {
  if (status === undefined) return nodeWasKilled;
  const isExpected = status < 500 || status === 503;
  return isExpected && tookMs <= answerWithinMs && (!clearsCookie || (isLogout && status === 204));
}
