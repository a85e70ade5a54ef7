// The live page's requests to its server, and the messages that come of them.

/** Messages stay in view at the foot of the window. Each topic has at most one, and it goes once its cause has. */
const messages = {
  topics: new Map(),

  /** Without a text, this clears the topic. `action` is the label and the handler of a button. */
  say(topic, text, action) {
    if (this.topics.get(topic)?.text === text) return; // so that one that was closed stays closed
    this.topics.get(topic)?.box.remove();
    this.topics.delete(topic);
    if (!text) return;
    const box = element("div", { className: "alert" }, element("span", {}, text));
    if (action) box.append(element("button", { className: "main", onclick: action.onclick }, action.label));
    else box.append(element("button", { ariaLabel: "Close this message", onclick: () => box.remove() }, "×"));
    byId("notes").prepend(box);
    this.topics.set(topic, { text, box });
  },

  clear() {
    for (const topic of [...this.topics.keys()]) this.say(topic, null);
  },
};

class Refused extends Error {} // the server could not do what was asked
class OutdatedPage extends Error {} // it is no longer the server that sent this page

const NO_SERVER = "The server does not answer. Start kaiabm app again, and press Restart.";
const PROXY_CANNOT_REACH_IT = [500, 502, 503, 504, 599];

async function post(command, request) {
  const address = `${location.origin}${location.pathname.replace(/\/?$/, "/")}${command}`; // below a proxy's prefix
  const body = JSON.stringify({ server: DATA.server, ...request });
  const response = await fetch(address, { method: "POST", headers: { "Content-Type": "application/json" }, body })
    .catch(() => Promise.reject(new Error(NO_SERVER)));
  if (response.ok) return response.json();
  if (PROXY_CANNOT_REACH_IT.includes(response.status)) throw new Error(NO_SERVER);
  throw new ({ 400: Refused, 409: OutdatedPage }[response.status] ?? Error)(await response.text());
}
