const EVENTS = { arrived: 'is online', left: 'has left', invited: 'was invited', removed: 'was removed' };
// A protocol error, a refusal and an eviction would each happen again after a reconnect.
const FINAL_CLOSE_CODES = [1002, 1008, 4000];

const find = (selector) => document.querySelector(selector);
const showStatus = (text) => (find('#status').textContent = text);
// textContent keeps what users write from being read as HTML.
const element = (tag, textContent) => Object.assign(document.createElement(tag), { textContent });
const log = (line) => find('#log').append(element('div', line));

// The session cookie authenticates the socket.
const client = new StompJs.Client({ brokerURL: `${location.origin.replace('http', 'ws')}/ws/v1/chat` });
let room;

// Subscriptions end with their socket, so this runs again after each reconnect.
client.onConnect = ({ headers }) => {
  const me = headers['user-name'];
  room = new URLSearchParams(location.search).get('room') || me;
  find('h1').textContent = `The room of ${room}`;
  find('#me').textContent = `You are ${me}.`;
  find('#guests').hidden = room !== me;
  showStatus('');

  // With this id, a notice also arrives if it overtakes the subscription.
  client.subscribe('/user/queue/session', showNotice, { id: 'session' });
  client.subscribe('/user/queue/replies', ({ body }) => showStatus(body));
  client.subscribe(`/topic/rooms/${room}`, showEvent);
  loadMembers();
};

function showNotice({ body }) {
  const { type, reason } = JSON.parse(body);
  if (type !== 'SUBSCRIPTION_ENDED') return showStatus(reason);
  showStatus('You were removed from this room.');
  find('#members').replaceChildren();
}

function showEvent({ body }) {
  const { type, userId, text } = JSON.parse(body);
  if (type === 'said') return log(`${userId}: ${text}`);
  if (type in EVENTS) log(`${userId} ${EVENTS[type]}`);
  loadMembers();
}

function loadMembers() {
  const subscription = client.subscribe(`/app/rooms/${room}/members`, ({ body }) => {
    subscription.unsubscribe(); // The server answers once, but stompjs would keep the callback.
    const lines = JSON.parse(body).map(({ userId, online }) => `${userId} (${online ? 'online' : 'offline'})`);
    find('#members').replaceChildren(...lines.map((line) => element('li', line)));
  });
}

client.onStompError = ({ body }) => {
  const { code, message } = JSON.parse(body);
  showStatus(code === 'FORBIDDEN' ? 'You are not a member of this room.' : message);
};

client.onWebSocketClose = ({ code }) => {
  if (FINAL_CLOSE_CODES.includes(code)) client.deactivate();
  else showStatus('Reconnecting…');
};

// The value of the button that was pressed names the handler.
for (const form of [find('#guests'), find('#compose')]) {
  form.onsubmit = (event) => {
    event.preventDefault();
    if (!client.connected) return;
    showStatus('');
    client.publish({ destination: `/app/rooms/${room}/${event.submitter.value}`, body: form.elements.body.value });
    form.reset();
  };
}

client.activate();
