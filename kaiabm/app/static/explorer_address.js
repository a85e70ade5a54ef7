// What is chosen, kept in the page's address: a copied address, a reload and Back all show the same again.

const ADDRESS_PAUSE = 400; // ms between writes during a drag or a held key; browsers refuse a flood of them

class Address {
  /** `current()` gives the values to keep, by name. `onChange()` is called when the browser changes the address. */
  constructor(current, onChange) {
    this.current = current;
    this.isWritable = location.protocol !== "about:"; // in a notebook, the page has no address of its own
    addEventListener("popstate", () => {
      this.waiting = null;
      onChange();
    });
  }

  text(name) {
    return new URLSearchParams(location.hash.slice(1)).get(name);
  }

  number(name) {
    const value = parseFloat(this.text(name));
    return isFinite(value) ? value : null;
  }

  /** Notes a change. With `isStep`, Back returns to what came before it. */
  write(isStep) {
    if (!this.isWritable) return;
    const hash = `#${new URLSearchParams(Object.entries(this.current()).filter(([, value]) => value != null))}`;
    if (isStep) {
      this.flush();
      if (hash !== location.hash) history.pushState(null, "", hash);
      return;
    }
    this.waiting = hash;
    // A few in a row, such as clicks on a button, are written at once.
    this.recent = (this.recent ?? []).filter((time) => time > performance.now() - 10 * ADDRESS_PAUSE);
    if (this.recent.length < 10) this.flush();
    else this.timer ??= setTimeout(() => this.flush(), ADDRESS_PAUSE);
  }

  flush() {
    clearTimeout(this.timer);
    if (this.waiting && this.waiting !== location.hash) {
      history.replaceState(null, "", this.waiting);
      this.recent.push(performance.now());
    }
    this.waiting = this.timer = null;
  }
}
