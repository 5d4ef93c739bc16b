/** @typedef {[number, number]} Range */

/**
 * The stretch of an axis that stacked charts show, and the place that the user points at.
 * It sends "move" when the stretch changes, "choose" if the user did it, and "point".
 */
export class Viewport extends EventTarget {
  /** @type {Range | null} Null shows the whole. */
  chosen = null;
  /** @type {Range} */
  whole = [0, 1];
  /** Whether there is nothing to see beyond the whole. */
  bounded = true;
  leastSpan = 0.01;
  /** @type {number | null} */
  pointed = null;

  get range() {
    return this.chosen ?? this.whole;
  }

  /** @param {Range} whole */
  cover(whole) {
    this.whole = whole;
    this.dispatchEvent(new Event("move"));
  }

  /** @param {Range | null} range */
  choose(range) {
    this.chosen = range && this.#fitted(range);
    this.dispatchEvent(new Event("move"));
    this.dispatchEvent(new Event("choose"));
  }

  /**
   * @param {number} factor Below 1 enlarges.
   * @param {number} [about] The place that stays where it is.
   */
  zoom(factor, about) {
    const [low, high] = this.range;
    const fixed = about ?? (low + high) / 2;
    const by = Math.max(factor, Math.min(1, this.leastSpan / (high - low)));
    this.choose([fixed + (low - fixed) * by, fixed + (high - fixed) * by]);
  }

  /** @param {number} share Of the stretch on show. */
  pan(share) {
    const [low, high] = this.range;
    const shift = share * (high - low);
    this.choose([low + shift, high + shift]);
  }

  /** @param {number | null} place */
  point(place) {
    if (place === this.pointed) return;
    this.pointed = place;
    this.dispatchEvent(new Event("point"));
  }

  /**
   * @param {Range} range
   * @returns {Range | null}
   */
  #fitted([low, high]) {
    const span = Math.max(high - low, this.leastSpan);
    if (!this.bounded) return [Math.max(low, 0), Math.max(low, 0) + span];
    const [first, last] = this.whole;
    if (span >= last - first) return null;
    const start = Math.max(first, Math.min(low, last - span));
    return [start, start + span];
  }
}
