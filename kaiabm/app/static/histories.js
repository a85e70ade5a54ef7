// The event log that packing.py wrote, replayed into the lives of hexamers and monomers.
//
// The page's hexamers are numbered by row, and the occupant of slot 6·row + position is monomer << 2 | form.
// An event's `record` is its place in the log. A life's `step` counts its events: step 0 is its first state.

const KIND = Object.fromEntries(DATA.kinds.map((name, code) => [name, code]));
const AMENDS = 16; // added to the kind of a record that completes the event before it
const hourOf = (tick) => tick / (1 / DATA.dt); // 3 / 10 is 0.3, where 3 * 0.1 is not
const rowOfSlot = (slot) => (slot / 6) | 0;
const monomerId = (occupant) => (occupant >> 2) + 1;

function decode(base64) {
  if (Uint8Array.fromBase64) return Uint8Array.fromBase64(base64); // far quicker, where a browser has it
  const text = atob(base64);
  const bytes = new Uint8Array(text.length);
  for (let index = 0; index < text.length; index++) bytes[index] = text.charCodeAt(index);
  return bytes;
}

async function inflate(base64) {
  const stream = new Response(decode(base64)).body.pipeThrough(new DecompressionStream("deflate"));
  return new Uint8Array(await new Response(stream).arrayBuffer());
}

async function unpackColumn(packed) {
  const [lowest, ...higher] = await Promise.all(packed.map(inflate));
  if (!higher.length) return lowest;
  const values = new Int32Array(lowest);
  higher.forEach((plane, order) => {
    for (let index = 0; index < plane.length; index++) values[index] |= plane[index] << (8 * order + 8);
  });
  return values;
}

class Histories {
  static async unpack(packed) {
    const log = {};
    for (const [name, column] of Object.entries(packed)) log[name] = await unpackColumn(column);
    return new Histories(log);
  }

  constructor(log) {
    this.log = log;
    this.rows = new Map(Array.from(log.ids, (id, row) => [id, row]));
  }

  /** The hour at which the page's record of a hexamer ends. */
  end(id) {
    const reach = this.log.reach[this.rows.get(id)] ?? -1;
    return reach === DATA.lastTick ? DATA.end : hourOf(reach);
  }

  /** The page's hexamers at its first hour: a state for each row, and an occupant and its setting for each slot. */
  firstPopulation() {
    const { ids, firstMonomers, firstMonomerSettings, firstBound, firstSettings } = this.log;
    const states = Int32Array.from(ids, (_, row) => (firstSettings[row] << SETTING_SHIFT) | (firstBound[row] ? BOUND_BIT : 0));
    firstMonomers.forEach((occupant, slot) => (states[rowOfSlot(slot)] |= (occupant & 3) << (2 * (slot % 6))));
    return { states, occupants: Int32Array.from(firstMonomers), monomerSettings: Int32Array.from(firstMonomerSettings) };
  }

  /**
   * Takes a population through the log. After each event in the `wanted` rows, and for a swap once for each
   * side, it calls visit(slot, tick, record, kind, detail). The detail of a swap is the partner's id, and that
   * of a reaction is its index << 1 | whether it is one monomer's.
   */
  replay({ states, occupants, monomerSettings }, wanted, visit) {
    const { log } = this;
    const { ids, kinds, tickSteps, slots, partners } = log;
    let [tick, events, swaps] = [0, 0, 0];
    const read = { positions: 0, strangers: 0, arrivals: 0, settings: 0, monomerSettings: 0, reactions: 0 };

    function place(slot, occupant) {
      states[rowOfSlot(slot)] ^= ((occupant ^ occupants[slot]) & 3) << (2 * (slot % 6));
      occupants[slot] = occupant;
    }

    /** Any record but a swap within the page. Returns its detail. */
    function apply(slot, kind) {
      const row = rowOfSlot(slot);
      if (kind === KIND.threonine || kind === KIND.serine) place(slot, occupants[slot] ^ (kind === KIND.serine ? 2 : 1));
      else if (kind === KIND.reaction) return log.reactions[read.reactions++];
      else if (kind === KIND.monomer_change) monomerSettings[slot] = log.monomerSettings[read.monomerSettings++];
      else if (kind === KIND.change) states[row] = (states[row] % (1 << SETTING_SHIFT)) | (log.settings[read.settings++] << SETTING_SHIFT);
      else if (kind === KIND.bind) states[row] |= BOUND_BIT;
      else if (kind === KIND.release) states[row] &= ~BOUND_BIT;
      else if (kind === KIND.swap_out) {
        place(slot, log.arrivals[read.arrivals++]);
        return log.strangers[read.strangers++];
      }
      return 0;
    }

    for (let next = 0; next < kinds.length; ) {
      const record = next++;
      const kind = kinds[record];
      const slot = slots[events];
      const row = rowOfSlot(slot);
      tick += tickSteps[events++];
      if (kind === KIND.swap) {
        const other = partners[swaps++];
        const occupant = occupants[slot];
        const setting = monomerSettings[slot];
        place(slot, occupants[other]);
        place(other, occupant);
        monomerSettings[slot] = monomerSettings[other];
        monomerSettings[other] = setting;
        if (wanted[row]) visit(slot, tick, record, kind, ids[rowOfSlot(other)]);
        if (wanted[rowOfSlot(other)]) visit(other, tick, record, kind, ids[row]);
      } else {
        const detail = apply(slot, kind);
        while (next < kinds.length && kinds[next] >= AMENDS) apply(6 * row + log.positions[read.positions++], kinds[next++] - AMENDS);
        if (wanted[row]) visit(slot, tick, record, kind, detail);
      }
    }
  }

  wanting(ids) {
    const wanted = new Uint8Array(this.rows.size);
    for (const id of ids) wanted[this.rows.get(id)] = 1;
    return wanted;
  }

  /** The lives of many hexamers, with only the changes of the number that `summary(population, row)` gives. */
  outlines(ids, summary) {
    const [now, byRow] = [this.firstPopulation(), new Array(this.rows.size)];
    const lives = ids.map((id) => {
      const row = this.rows.get(id);
      return (byRow[row] = { id, hours: [DATA.start], states: [summary(now, row)], end: this.end(id) });
    });
    this.replay(now, this.wanting(ids), (slot, tick) => {
      const { hours, states } = byRow[rowOfSlot(slot)];
      const state = summary(now, rowOfSlot(slot));
      if (state === states[states.length - 1]) return;
      hours.push(hourOf(tick));
      states.push(state);
    });
    return lives;
  }

  /** One hexamer's life in full: its `events`, and at each step the ids and the settings of its `monomers`. */
  life(id) {
    const [now, row] = [this.firstPopulation(), this.rows.get(id)];
    const life = { id, end: this.end(id), hours: [], states: [], monomers: [], monomerSettings: [], events: [] };
    function note(hour) {
      life.hours.push(hour);
      life.states.push(now.states[row]);
      life.monomers.push(POSITIONS.map((position) => monomerId(now.occupants[6 * row + position])));
      life.monomerSettings.push(POSITIONS.map((position) => now.monomerSettings[6 * row + position]));
    }
    note(DATA.start);
    this.replay(now, this.wanting([id]), (slot, tick, record, kind, detail) => {
      const isReaction = kind === KIND.reaction;
      const hasPosition = isReaction ? detail & 1 : ![KIND.bind, KIND.release, KIND.kaib_leaves, KIND.change].includes(kind);
      life.events.push({
        step: life.hours.length,
        hour: hourOf(tick),
        record,
        kind,
        position: hasPosition ? slot % 6 : null,
        partner: isReaction ? 0 : detail,
        reaction: isReaction ? DATA.reactions[detail >> 1] : null,
      });
      note(hourOf(tick));
    });
    return life;
  }

  /**
   * A monomer's life, whose states are its forms, or -1 while it is in no hexamer that the page holds.
   * Each of its `stays` has a hexamer and a position; the hours `start` and `end`; the hexamers `from` which
   * it came and `to` which it went; and the records of those two swaps, `arrival` and `departure`.
   */
  monomerLife(id) {
    const now = this.firstPopulation();
    const life = { id, hours: [DATA.start], states: [-1], end: DATA.end, stays: [] };
    let [stay, place] = [null, -1];
    function turn(hour, form) {
      if (form === life.states.at(-1)) return;
      life.hours.push(hour);
      life.states.push(form);
    }
    const arrive = (slot, hour, arrival, from) => {
      if (stay) turn(stay.end, -1); // the record of its last hexamer ended early
      const hexamer = this.log.ids[rowOfSlot(slot)];
      stay = { hexamer, position: slot % 6, start: hour, end: this.end(hexamer), from, arrival, departure: Infinity };
      life.stays.push(stay);
      place = slot;
      turn(hour, now.occupants[slot] & 3);
    };
    const first = now.occupants.findIndex((occupant) => monomerId(occupant) === id);
    if (first >= 0) arrive(first, DATA.start, -1, 0);
    this.replay(now, new Uint8Array(this.rows.size).fill(1), (slot, tick, record, kind, partner) => {
      const isSwap = kind === KIND.swap || kind === KIND.swap_out;
      if (stay && monomerId(now.occupants[place]) !== id) {
        Object.assign(stay, { end: hourOf(tick), departure: record, to: slot === place ? partner : this.log.ids[rowOfSlot(slot)] });
        stay = null;
        if (kind === KIND.swap_out) turn(hourOf(tick), -1);
      }
      if (isSwap && monomerId(now.occupants[slot]) === id) arrive(slot, hourOf(tick), record, partner);
      else if (stay && rowOfSlot(slot) === rowOfSlot(place)) turn(hourOf(tick), now.occupants[place] & 3);
    });
    if (stay) turn(stay.end, -1);
    return life;
  }
}
