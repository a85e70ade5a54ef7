// The time axis that all of the explorer's charts share: the wheel or a pinch zooms, and a drag pans.

class Zoom {
  constructor(start, end, shortest, onChange) {
    Object.assign(this, { start, end, onChange, whole: { start, end }, shortest: Math.min(shortest, end - start) });
  }

  get span() {
    return this.end - this.start;
  }

  show(start, span) {
    span = clamp(span, this.shortest, this.whole.end - this.whole.start);
    this.start = clamp(start, this.whole.start, this.whole.end - span);
    this.end = this.start + span;
    this.onChange();
  }

  /** Widens the view by a factor, and keeps `hour` where it is. */
  scale(factor, hour) {
    const span = clamp(this.span * factor, this.shortest, this.whole.end - this.whole.start);
    this.show(hour - ((hour - this.start) * span) / this.span, span);
  }

  /** Moves the view by a share of its width. */
  pan(share) {
    this.show(this.start + share * this.span, this.span);
  }

  /** Centres the view on an hour that is out of it. */
  reveal(hour) {
    if (hour < this.start || hour > this.end) this.show(hour - this.span / 2, this.span);
  }

  /** Lets a canvas zoom and pan. A press that does not move is a click. */
  attach(canvas, onClick, onHover) {
    const pressed = new Map(); // the last x of each finger or button that is down
    let travel = 0;
    const hour = (x) => hourAt(canvas, this, x);

    canvas.addEventListener("wheel", (event) => {
      const [pixels, sideways] = [event.deltaMode ? 30 : 1, Math.abs(event.deltaX) > Math.abs(event.deltaY)];
      const isWhole = this.span >= this.whole.end - this.whole.start - 1e-9;
      if (isWhole && !sideways && event.deltaY > 0 && !event.ctrlKey) return; // it scrolls the page instead
      event.preventDefault();
      if (sideways) {
        this.show(this.start + hour(pixels * event.deltaX) - hour(0), this.span);
      } else {
        this.scale(Math.exp(0.003 * pixels * event.deltaY), hour(pointIn(canvas, event).x));
      }
    });
    canvas.addEventListener("pointerdown", (event) => {
      if (event.button) return;
      travel = pressed.size ? Infinity : 0;
      pressed.set(event.pointerId, pointIn(canvas, event).x);
      canvas.setPointerCapture(event.pointerId);
    });
    canvas.addEventListener("pointermove", (event) => {
      const { x, y } = pointIn(canvas, event);
      if (!pressed.has(event.pointerId)) return onHover(hour(x), y, event);
      const before = pressed.get(event.pointerId);
      const other = [...pressed].find(([id]) => id !== event.pointerId)?.[1];
      pressed.set(event.pointerId, x);
      travel += Math.abs(x - before);
      if (other === undefined) this.show(this.start + hour(before) - hour(x), this.span);
      else this.scale((Math.abs(before - other) + 10) / (Math.abs(x - other) + 10), hour(other));
    });
    for (const type of ["pointerup", "pointercancel"]) canvas.addEventListener(type, (event) => pressed.delete(event.pointerId));
    canvas.addEventListener("click", (event) => {
      const { x, y } = pointIn(canvas, event);
      const isRepeat = event.detail > 1; // the first click of a double click may have changed what is here
      if (travel < 5 && !isRepeat) onClick(clamp(hour(x), this.start, this.end), y);
    });
  }
}
