// The event log that packing.py wrote, replayed into the lives of hexamers and monomers.
//
// The page's hexamers are numbered by row, and slot 6·row + position holds monomer << 2 | form.

const KIND = Object.fromEntries(DATA.kinds.map((name, code) => [name, code]));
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

  firstState(row) {
    const { firstMonomers, firstBound, firstSettings } = this.log;
    let state = (firstSettings[row] << SETTING_SHIFT) | (firstBound[row] ? BOUND_BIT : 0);
    for (const position of POSITIONS) state |= (firstMonomers[6 * row + position] & 3) << (2 * position);
    return state;
  }

  /**
   * Calls visit(slot, tick, kind, state, came, left, partner) after each event in the `wanted` rows,
   * a swap once for each side. `came` and `left` are the slot's occupants, and `partner` is a hexamer's id.
   */
  replay(wanted, visit) {
    const { ids, tickSteps, kinds, slots, partners, strangers, arrivals, settings } = this.log;
    const occupants = Int32Array.from(this.log.firstMonomers);
    const states = Int32Array.from(ids, (_, row) => this.firstState(row));
    let [tick, swaps, swapsOut, changes] = [0, 0, 0, 0];

    function place(slot, kind, came, partner) {
      const row = rowOfSlot(slot);
      const left = occupants[slot];
      occupants[slot] = came;
      if (!wanted[row]) return;
      states[row] ^= ((came ^ left) & 3) << (2 * (slot % 6));
      visit(slot, tick, kind, states[row], came, left, partner);
    }

    for (let index = 0; index < kinds.length; index++) {
      const kind = kinds[index];
      const slot = slots[index];
      const occupant = occupants[slot];
      tick += tickSteps[index];
      if (kind === KIND.swap) {
        const other = partners[swaps++];
        place(slot, kind, occupants[other], ids[rowOfSlot(other)]);
        place(other, kind, occupant, ids[rowOfSlot(slot)]);
      } else if (kind === KIND.swap_out) {
        place(slot, kind, arrivals[swapsOut], strangers[swapsOut++]);
      } else if (kind === KIND.threonine || kind === KIND.serine) {
        place(slot, kind, occupant ^ (kind === KIND.serine ? 2 : 1), 0);
      } else {
        const row = rowOfSlot(slot);
        if (kind === KIND.bind) states[row] |= BOUND_BIT;
        if (kind === KIND.release) states[row] &= ~BOUND_BIT;
        if (kind === KIND.change) states[row] = (states[row] % (1 << SETTING_SHIFT)) | (settings[changes++] << SETTING_SHIFT);
        place(slot, kind, occupant, 0);
      }
    }
  }

  /** The lives of these hexamers. With `detailed`, each has its `events` too. */
  lives(ids, detailed = false) {
    const wanted = new Uint8Array(this.rows.size);
    const byRow = new Array(this.rows.size);
    const lives = ids.map((id) => {
      const row = this.rows.get(id);
      wanted[row] = 1;
      byRow[row] = { id, hours: [DATA.start], states: [this.firstState(row)], end: this.end(id), events: [] };
      return byRow[row];
    });
    this.replay(wanted, (slot, tick, kind, state, came, left, partner) => {
      const life = byRow[rowOfSlot(slot)];
      const before = life.states[life.states.length - 1];
      if (!detailed && state === before) return;
      life.hours.push(hourOf(tick));
      life.states.push(state);
      if (detailed) {
        life.events.push({ hour: hourOf(tick), position: slot % 6, kind, before, state, came, left, partner });
      }
    });
    return lives;
  }

  /** The monomer at a position of a detailed life at some hour. */
  monomerAt(life, position, hour) {
    const latest = life.events.findLast((event) => event.position === position && event.hour <= hour);
    return monomerId(latest?.came ?? this.log.firstMonomers[6 * this.rows.get(life.id) + position]);
  }

  /**
   * A monomer's life, whose states are its forms, or -1 while it is out of the page's sight.
   * Its `stays` are {hexamer, position, start, end, from, to}, the last two being the hexamers before and after.
   */
  monomerLife(id) {
    const life = { id, hours: [DATA.start], states: [-1], end: DATA.end, stays: [] };
    const turn = (hour, form) => life.hours.push(hour) && life.states.push(form);
    const loseSight = () => {
      const stay = life.stays.at(-1);
      if (stay && !stay.to) turn(stay.end, -1);
    };
    const arrive = (slot, hour, occupant, from) => {
      const hexamer = this.log.ids[rowOfSlot(slot)];
      life.stays.push({ hexamer, position: slot % 6, start: hour, end: this.end(hexamer), from });
      turn(hour, occupant & 3);
    };
    const first = this.log.firstMonomers.findIndex((occupant) => monomerId(occupant) === id);
    if (first >= 0) arrive(first, DATA.start, this.log.firstMonomers[first], 0);
    this.replay(new Uint8Array(this.rows.size).fill(1), (slot, tick, kind, state, came, left, partner) => {
      if (monomerId(came) === id && !partner) {
        turn(hourOf(tick), came & 3);
      } else if (monomerId(came) === id) {
        if (kind === KIND.swap_out) loseSight();
        else Object.assign(life.stays.at(-1), { end: hourOf(tick), to: this.log.ids[rowOfSlot(slot)] });
        arrive(slot, hourOf(tick), came, partner);
      } else if (monomerId(left) === id && kind === KIND.swap_out) {
        Object.assign(life.stays.at(-1), { end: hourOf(tick), to: partner });
        turn(hourOf(tick), -1);
      }
    });
    loseSight();
    return life;
  }
}
